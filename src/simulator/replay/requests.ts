/** When each executor was asked for, and whether the cluster refused any. */
import type { Config } from "../../common/config/config.js";
import type { TimelinePoint } from "../../common/experiment.js";
import type { AllocationView } from "../../driver/allocation/policy.js";
import { initialExecutors, maxExecutors, minExecutors, slotsPerExecutor } from "../../driver/allocation/settings.js";
import { SparkPolicy } from "../../driver/allocation/spark-policy.js";
import type { RecordedApplication, RecordedExecutor } from "./recorded.js";
import { peakExecutors } from "./recorded-result.js";
import { greatest } from "./statistics.js";

const NEVER = Number.POSITIVE_INFINITY;

export interface Demand {
  readonly timeMs: number;
  readonly executors: number;
  readonly target: number;
}

export interface Requests {
  /** An executor that nothing explains has no entry. */
  readonly requestedMs: ReadonlyMap<RecordedExecutor, number>;
  readonly cap: number | undefined;
}

/** The target over time. Spark does not log it, so the real policy is shown the logged backlog. */
export function demandOf(app: RecordedApplication, timeline: readonly TimelinePoint[], config: Config): Demand[] {
  if (app.isHeddle) return timeline.map((point) => ({ ...point, target: point.target ?? 0 }));
  const policy = config.get("spark.dynamicAllocation.enabled") ? new SparkPolicy(config) : undefined;
  // The initial target holds until a stage is submitted or an executor has been idle for too long.
  const firstTimeoutMs =
    (app.executors[0]?.addedMs ?? NEVER) + config.get("spark.dynamicAllocation.executorIdleTimeout");
  let target = initialExecutors(config);
  let backlogSince: number | undefined;
  const demand: Demand[] = [];
  for (const [index, point] of timeline.entries()) {
    backlogSince = point.backlog > 0 ? (backlogSince ?? point.timeMs) : undefined;
    const untilMs = timeline[index + 1]?.timeMs ?? point.timeMs + 1;
    for (let now = Math.max(point.timeMs, app.readyMs); now < untilMs; ) {
      const stagesSubmitted = point.backlog > 0 || point.runningTasks > 0 ? 1 : 0;
      const hasIdled = now >= firstTimeoutMs;
      const timeouts = { expired: [], expiredCount: hasIdled ? 1 : 0, nextAt: hasIdled ? undefined : firstTimeoutMs };
      const view = {
        ...viewOf(point, config),
        now,
        target,
        backlogSince,
        stagesSubmitted,
        idleTimeouts: () => timeouts,
      };
      const decision = policy?.decide(view);
      target = decision?.target?.total ?? target;
      demand.push({ timeMs: now, executors: point.executors, target });
      now = Math.max(now + 1, decision?.askAgainAt ?? NEVER);
    }
  }
  return demand;
}

/**
 * The cluster counts as full if, with the most executors that the run ever had, a request had waited for longer than
 * any granted one did.
 */
export function requestsOf(
  app: RecordedApplication,
  timeline: readonly TimelinePoint[],
  demand: readonly Demand[],
): Requests {
  const peak = peakExecutors(timeline);
  const capped = match(app, demand, peak, peak).requestedMs;
  const slowestMs = greatest(
    [...capped].map(([{ addedMs }, requestedMs]) => addedMs - requestedMs),
    0,
  );
  const { requestedMs, unmetMs } = match(app, demand, NEVER, peak);
  return peak > 0 && unmetMs > slowestMs ? { requestedMs: capped, cap: peak } : { requestedMs, cap: undefined };
}

/** Pairs executors with requests, oldest first. */
function match(
  app: RecordedApplication,
  demand: readonly Demand[],
  cap: number,
  peak: number,
): { requestedMs: Map<RecordedExecutor, number>; unmetMs: number } {
  const requestedMs = new Map<RecordedExecutor, number>();
  const open: number[] = [];
  /** A withdrawn request may have been granted already, and its executor still arrives. */
  let withdrawn: number[] = [];
  let [next, unmetMs, wasAtPeak] = [0, 0, false];
  for (const { timeMs, executors, target } of demand) {
    if (wasAtPeak && open.length > 0) unmetMs = Math.max(unmetMs, timeMs - open[0]!);
    for (; next < app.executors.length && app.executors[next]!.addedMs <= timeMs; next++) {
      const executor = app.executors[next]!;
      const inferredMs = open.shift() ?? withdrawn.pop();
      // A request that waited for room says nothing of start-up, so under a cap the later time counts.
      const loggedMs = executor.requestedMs;
      const atMs =
        loggedMs !== undefined && cap < NEVER ? Math.max(loggedMs, inferredMs ?? 0) : (loggedMs ?? inferredMs);
      if (atMs !== undefined) requestedMs.set(executor, Math.min(atMs, executor.addedMs));
    }
    // No more can be matched than there were executors, and one more shows a refusal.
    const missing = Math.min(Math.max(0, Math.min(target, cap) - executors), app.executors.length + 1);
    if (open.length < missing) withdrawn = [];
    while (open.length < missing) open.push(timeMs);
    while (open.length > missing) withdrawn.push(open.pop()!);
    wasAtPeak = executors === peak;
  }
  return { requestedMs, unmetMs };
}

function viewOf(
  { executors, backlog, runningTasks }: TimelinePoint,
  config: Config,
): Omit<AllocationView, "now" | "target" | "backlogSince" | "stagesSubmitted" | "idleTimeouts"> {
  return {
    minExecutors: minExecutors(config),
    maxExecutors: maxExecutors(config),
    slotsPerExecutor: slotsPerExecutor(config),
    executorCount: executors,
    pendingTasks: backlog,
    pendingSpeculativeTasks: 0,
    runningTasks,
    unschedulableStages: 0,
    startupTimes: [],
    runningStages: () => [],
    upcomingStages: () => [],
    executors: () => [],
    idleExecutors: () => [],
  };
}
