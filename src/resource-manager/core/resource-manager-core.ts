import { ExitStatus } from "../../common/wire/exit-status.js";
import type { QueueReport } from "../../common/wire/queues.js";
import { ClientService } from "./client-service.js";
import type { Command } from "./commands.js";
import { type ClusterCounts, clusterCounts } from "./counts.js";
import { createScheduler } from "./create-scheduler.js";
import { Ledger } from "./ledger.js";
import { Lifecycle } from "./lifecycle.js";
import { MasterService } from "./master-service.js";
import { NodeTracker } from "./node-tracker.js";
import type { CoreOptions } from "./options.js";
import { PREEMPTED } from "./preemption.js";
import { queueReports } from "./queue-reports.js";
import type { Scheduler } from "./scheduler.js";
import type { SchedulerConfig } from "./scheduler-config.js";

/**
 * The ResourceManager's decisions. Call one of its three services, or `tick` when `nextDeadline` has come, and then
 * carry out `takeCommands`. A call that is refused throws a HeddleError and has changed nothing but a heartbeat.
 */
export class ResourceManagerCore {
  readonly clients: ClientService;
  readonly masters: MasterService;
  readonly nodes: NodeTracker;
  readonly options: CoreOptions;
  readonly #ledger: Ledger;
  readonly #lifecycle: Lifecycle;

  constructor(options: CoreOptions, scheduler: Scheduler) {
    this.options = options;
    this.#ledger = new Ledger(scheduler, options);
    this.#lifecycle = new Lifecycle(this.#ledger, options);
    this.clients = new ClientService(this.#ledger, this.#lifecycle, options);
    this.masters = new MasterService(this.#ledger, this.#lifecycle, options);
    this.nodes = new NodeTracker(this.#ledger, this.#lifecycle, options);
  }

  get schedulerName(): string {
    return this.#ledger.scheduler.name;
  }

  get nodeCount(): number {
    return this.#ledger.pool.size;
  }

  queues(): QueueReport[] {
    return queueReports(this.#ledger, this.#lifecycle.active());
  }

  /** Refused, with nothing changed, if an unfinished application would be left without its queue. */
  reconfigure(config: SchedulerConfig, now: number): void {
    this.#ledger.replaceScheduler(createScheduler(config), this.#lifecycle.active());
    this.#lifecycle.schedule(now);
  }

  counts(): ClusterCounts {
    return clusterCounts(this.#lifecycle, this.#ledger);
  }

  nextDeadline(): number | undefined {
    const { deadlines, grants, offers, placer, reservations, holds, preemption } = this.#ledger;
    const all = [
      deadlines.next,
      grants.nextDeadline,
      offers.deadlines.next,
      placer.nextDeadline,
      reservations.nextDeadline,
      holds.nextDeadline,
      preemption.nextDeadline,
    ];
    const set = all.filter((at) => at !== undefined);
    return set.length > 0 ? Math.min(...set) : undefined;
  }

  tick(now: number): void {
    for (const due of this.#ledger.deadlines.takeDue(now)) {
      if (due.kind === "node") this.nodes.expired(due, now);
      else this.#lifecycle.attemptExpired(due, now);
    }
    for (const due of this.#ledger.grants.takeExpired(now)) {
      const diagnostics = `It was not started within ${this.options.grantExpiryMs / 1000} s of being granted.`;
      this.#lifecycle.stopContainer(due, { exitStatus: ExitStatus.aborted, diagnostics }, now);
    }
    for (const victim of this.#ledger.preemption.review(now)) this.#lifecycle.stopContainer(victim, PREEMPTED, now);
    this.#lifecycle.schedule(now);
  }

  takeCommands(): Command[] {
    return this.#ledger.commands.splice(0);
  }
}
