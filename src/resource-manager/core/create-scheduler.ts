import { HeddleError } from "../../common/errors/index.js";
import { FairScheduler } from "./fair/fair-scheduler.js";
import { FifoScheduler } from "./fifo-scheduler.js";
import type { Scheduler } from "./scheduler.js";
import type { SchedulerConfig } from "./scheduler-config.js";

export function createScheduler(config: SchedulerConfig): Scheduler {
  if (config.kind === "fifo") return new FifoScheduler(config);
  if (config.kind === "fair") return new FairScheduler(config);

  throw new HeddleError("QUEUE_REFUSED", `There is no ${config.kind} scheduler.`, "Choose another scheduler.");
}
