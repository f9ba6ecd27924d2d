/** Holds what a driver's core decides against what has really happened. */
import { sim } from "./kernel.js";
import { answerOf } from "./program.js";

export class DriverAudit {
  /** The most failures of one task that it could be blamed for. */
  worstTask = 0;
  /** The most attempts of one stage that could not read their input. */
  worstStage = 0;
  #failures = new Map();
  #failedAttempts = new Map();
  /** By job, then by partition. */
  #results;

  constructor(application, executors) {
    Object.assign(this, { application, executors });
    this.#results = application.program.jobs.map(() => []);
  }

  see(command, input) {
    if (command.type === "acceptTask" && command.task.shuffleId === undefined)
      this.#accepted(command.task, input.values);
    else if (command.type === "endJob" && !command.error) this.#succeeded(command.jobId);
    else if (command.type === "emit" && command.event.type === "taskEnded") this.#taskEnded(command.event);
  }

  #accepted({ jobId, partition }, values) {
    const results = this.#results[jobId];
    if (results[partition]) sim.violate("one result for each partition", `job ${jobId} has two for ${partition}`);
    results[partition] = values;
  }

  #succeeded(jobId) {
    const [got, wanted] = [this.#results[jobId], answerOf(this.application.program.jobs[jobId].rdd)].map((each) =>
      JSON.stringify(each),
    );
    if (got !== wanted) sim.violate("the exact result", `job ${jobId} gives ${got}, not ${wanted}`);
  }

  #taskEnded({ task: { taskId, stageId, stageAttempt, partition, executorId }, reason }) {
    if (reason.kind === "fetchFailed") {
      const attempts = (this.#failedAttempts.get(stageId) ?? new Set()).add(stageAttempt);
      this.#failedAttempts.set(stageId, attempts);
      this.worstStage = Math.max(this.worstStage, attempts.size);
    }
    if (reason.kind === "executorLost" && reason.causedByApp && !this.#mayBeBlamed(executorId, reason.reason))
      sim.violate("planned losses never count", `task ${taskId} is blamed for this: ${reason.reason}`);
    if (reason.kind === "failed" || reason.causedByApp) {
      const key = `${stageId}/${partition}`;
      this.#failures.set(key, (this.#failures.get(key) ?? 0) + 1);
      this.worstTask = Math.max(this.worstTask, this.#failures.get(key));
    }
  }

  /** A driver cannot tell a planned loss from a crash if faults keep the news from it. */
  #mayBeBlamed(executorId, reason) {
    return (
      this.executors.get(executorId).isToBlame || (/did not say why/.test(reason) && this.application.world.delaysNews)
    );
  }
}
