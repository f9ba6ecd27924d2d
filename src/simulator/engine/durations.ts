import type { TaskLaunch } from "../../driver/scheduler/types.js";
import type { ApplicationModel } from "../model.js";

/** How long things take for one application. All that the simulator assumes about time is here. */
export class Durations {
  readonly #warmSlots = new Map<string, Set<number>>();

  constructor(private readonly model: ApplicationModel) {}

  executorStart(): number {
    return this.model.timing.executorStartMs;
  }

  /** `missing` are the stage's datasets that have no copy of this partition. */
  task({ rdd, partition, executorId, slot }: TaskLaunch, missing: readonly number[]): number {
    const { stages, datasets, timing } = this.model;
    let ms = stages[rdd.id]!.taskMs[partition]!;
    for (const index of missing) ms += datasets[index]!.computeMs[partition]!;
    const warm = this.#warmSlots.get(executorId) ?? new Set();
    if (!warm.has(slot)) {
      this.#warmSlots.set(executorId, warm.add(slot));
      ms += timing.firstTaskExtraMs;
    }
    return ms;
  }
}
