/** A binary heap from which any member can be removed, or moved after its order has changed. */
export class Heap<T> {
  readonly #items: T[] = [];
  readonly #positions = new Map<T, number>();
  readonly #before: (a: T, b: T) => boolean;

  constructor(before: (a: T, b: T) => boolean) {
    this.#before = before;
  }

  get top(): T | undefined {
    return this.#items[0];
  }

  /** Adds the item, or moves it to where it now belongs. */
  put(item: T): void {
    this.#settle(item, this.#positions.get(item) ?? this.#items.push(item) - 1);
  }

  delete(item: T): void {
    const position = this.#positions.get(item);
    if (position === undefined) return;
    this.#positions.delete(item);
    const last = this.#items.pop()!;
    if (last !== item) this.#settle(last, position);
  }

  /** The first item that is accepted. The cost grows with the number of items refused, not with the heap. */
  first(accept: (item: T) => boolean, from = 0): T | undefined {
    const item = this.#items[from];
    if (item === undefined || accept(item)) return item;
    const left = this.first(accept, 2 * from + 1);
    const right = this.first(accept, 2 * from + 2);
    return left === undefined || (right !== undefined && this.#before(right, left)) ? right : left;
  }

  #settle(item: T, start: number): void {
    const items = this.#items;
    let at = start;
    while (at > 0 && this.#before(item, items[(at - 1) >> 1]!)) {
      this.#place(items[(at - 1) >> 1]!, at);
      at = (at - 1) >> 1;
    }
    for (let child = 2 * at + 1; child < items.length; child = 2 * at + 1) {
      if (child + 1 < items.length && this.#before(items[child + 1]!, items[child]!)) child++;
      if (!this.#before(items[child]!, item)) break;
      this.#place(items[child]!, at);
      at = child;
    }
    this.#place(item, at);
  }

  #place(item: T, at: number): void {
    this.#items[at] = item;
    this.#positions.set(item, at);
  }
}
