interface Event {
  readonly at: number;
  readonly serial: number;
  readonly action: () => void;
}

const before = (a: Event, b: Event): boolean => a.at < b.at || (a.at === b.at && a.serial < b.serial);

/** Virtual time: it jumps from one event to the next. Events of one instant run in the order that they were set. */
export class VirtualClock {
  now = 0;
  readonly #heap: Event[] = [];
  #serial = 0;

  after(delayMs: number, action: () => void): void {
    const event = { at: this.now + Math.max(0, delayMs), serial: this.#serial++, action };
    const heap = this.#heap;
    let at = heap.length;
    for (; at > 0 && before(event, heap[(at - 1) >> 1]!); at = (at - 1) >> 1) heap[at] = heap[(at - 1) >> 1]!;
    heap[at] = event;
  }

  /** Runs the next event. Returns false if there is none. */
  step(): boolean {
    const heap = this.#heap;
    const first = heap[0];
    if (!first) return false;
    const last = heap.pop()!;
    let at = 0;
    for (let child = 1; child < heap.length; at = child, child = 2 * at + 1) {
      if (child + 1 < heap.length && before(heap[child + 1]!, heap[child]!)) child++;
      if (!before(heap[child]!, last)) break;
      heap[at] = heap[child]!;
    }
    if (last !== first) heap[at] = last;
    this.now = first.at;
    first.action();
    return true;
  }
}

/** Wakes a pure core at its `nextDeadline`. An alarm that was overtaken by an earlier one does nothing. */
export class Alarm {
  #at = Number.POSITIVE_INFINITY;

  constructor(
    private readonly clock: VirtualClock,
    private readonly ring: () => void,
  ) {}

  set(at: number | undefined): void {
    if (at === undefined || at >= this.#at) return;
    this.#at = at;
    this.clock.after(at - this.clock.now, () => {
      if (this.#at !== at) return;
      this.#at = Number.POSITIVE_INFINITY;
      this.ring();
    });
  }
}
