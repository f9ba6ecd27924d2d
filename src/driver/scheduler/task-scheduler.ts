import type { Locality } from "./events.js";
import type { Executor, ExecutorPool, Slot } from "./executors.js";
import type { MapOutputRegistry } from "./map-outputs.js";
import type { Outbox } from "./outbox.js";
import type { RunningTask, TaskSet } from "./task-set.js";
import type { ExecutorTarget } from "./types.js";

export type LocalityHints = Pick<ExecutorTarget, "localityAwareTasks" | "tasksByHost">;

/** Gives free slots to the tasks of running stages, the oldest job first. */
export class TaskScheduler {
  readonly #out: Outbox;
  readonly #pool: ExecutorPool;
  readonly #outputs: MapOutputRegistry;
  readonly #sets = new Set<TaskSet>();
  /** The sets that have pending tasks, in the order that they are served. */
  readonly #queue: TaskSet[] = [];
  readonly #running = new Map<number, RunningTask>();
  #freed: Slot[] = [];
  #nextTaskId = 0;
  #pendingCount = 0;
  #hints: LocalityHints | undefined;
  #deadline = Number.POSITIVE_INFINITY;

  constructor(out: Outbox, pool: ExecutorPool, outputs: MapOutputRegistry) {
    this.#out = out;
    this.#pool = pool;
    this.#outputs = outputs;
  }

  get sets(): ReadonlySet<TaskSet> {
    return this.#sets;
  }

  get pendingCount(): number {
    return this.#pendingCount;
  }

  /** Zombies' tasks, and killed ones that have not ended yet, count too. */
  get runningCount(): number {
    return this.#running.size;
  }

  get deadline(): number {
    return this.#deadline;
  }

  /** The same object until a stage with preferences begins or ends. */
  get localityHints(): LocalityHints {
    this.#hints ??= hintsOf(this.#sets);
    return this.#hints;
  }

  add(set: TaskSet): void {
    this.#sets.add(set);
    this.#pendingChanged(set, 0, set.pending.count);
    if (set.preferences) this.#hints = undefined;
  }

  /** The set launches nothing more. Its running tasks go on. */
  remove(set: TaskSet): void {
    this.#sets.delete(set);
    this.#pendingChanged(set, set.pending.count, 0);
    if (set.preferences) this.#hints = undefined;
  }

  enqueue(set: TaskSet, index: number): void {
    const before = set.pending.count;
    set.pending.add(index);
    this.#pendingChanged(set, before, set.pending.count);
  }

  dequeue(set: TaskSet, index: number): void {
    const before = set.pending.count;
    set.pending.remove(index);
    this.#pendingChanged(set, before, set.pending.count);
  }

  executorJoined(executor: Executor): void {
    this.#freed.push(...executor.slots);
  }

  executorLeft(executor: Executor): void {
    for (const set of this.#queue) set.pending.executorLeft(executor);
  }

  /** Frees the task's slot. Undefined if it is not running. */
  end(taskId: number): RunningTask | undefined {
    const task = this.#running.get(taskId);
    if (!task) return undefined;
    this.#running.delete(taskId);
    task.set.stage.runningTasks.delete(task);
    this.#pool.vacate(task.slot);
    this.#freed.push(task.slot);
    return task;
  }

  kill(task: RunningTask, reason: string): void {
    if (task.killed) return;
    task.killed = true;
    const { taskId, executorId } = task.info;
    if (this.#pool.get(executorId)) this.#out.send({ type: "killTask", taskId, executorId, reason });
  }

  dispatch(): void {
    let deadline = Number.POSITIVE_INFINITY;
    for (let position = 0; position < this.#queue.length && this.#pool.hasFreeSlot; ) {
      const set = this.#queue[position]!;
      const before = set.pending.count;
      set.pending.place(this.#pool, this.#freed, this.#out.now, (index, slot, locality) =>
        this.#launch(set, index, slot, locality),
      );
      this.#pendingChanged(set, before, set.pending.count);
      deadline = Math.min(deadline, set.pending.widensAt);
      if (set.pending.count > 0) position++;
    }
    this.#freed = [];
    this.#deadline = this.#pool.hasFreeSlot ? deadline : Number.POSITIVE_INFINITY;
  }

  #launch(set: TaskSet, index: number, slot: Slot, locality: Locality): void {
    const { stage } = set;
    const { stageId, shuffleId } = stage.info;
    const taskId = this.#nextTaskId++;
    const stageAttempt = set.info.attempt;
    const partition = set.partitions[index]!;
    const attempt = set.launches[index]!++;
    const executorId = slot.executor.id;
    const time = this.#out.now;
    const task: RunningTask = {
      launch: {
        taskId,
        jobId: stage.oldestJobId,
        stageId,
        stageAttempt,
        shuffleId,
        rdd: stage.rdd,
        partition,
        attempt,
        executorId,
        slot: slot.index,
        epoch: this.#outputs.epoch,
      },
      info: {
        taskId,
        stageId,
        stageAttempt,
        isMapTask: shuffleId !== undefined,
        index,
        partition,
        attempt,
        executorId,
        host: slot.host.name,
        locality,
        speculative: false,
        launchedAt: time,
      },
      set,
      slot,
      killed: false,
    };
    this.#running.set(taskId, task);
    stage.runningTasks.add(task);
    this.#pool.occupy(slot, taskId);
    this.#out.emit({ type: "taskStarted", time, task: task.info });
    this.#out.send({ type: "launchTask", task: task.launch });
  }

  #pendingChanged(set: TaskSet, before: number, after: number): void {
    this.#pendingCount += after - before;
    if (before > 0 && after === 0) this.#queue.splice(this.#queue.indexOf(set), 1);
    if (before === 0 && after > 0) {
      const ahead = this.#queue.findLastIndex(
        (other) => (other.priority - set.priority || other.stage.id - set.stage.id) < 0,
      );
      this.#queue.splice(ahead + 1, 0, set);
    }
  }
}

function hintsOf(sets: Iterable<TaskSet>): LocalityHints {
  let localityAwareTasks = 0;
  const byHost = new Map<string, number>();
  for (const set of sets)
    for (const places of set.preferences ?? []) {
      if (places.length > 0) localityAwareTasks++;
      for (const { name } of new Set(places.map((place) => place.host))) byHost.set(name, (byHost.get(name) ?? 0) + 1);
    }
  return { localityAwareTasks, tasksByHost: Object.fromEntries(byHost) };
}
