import { bool, decimal, duration, integer, type Setting } from "../setting.js";

/** A regular expression, which may start with Java's `(?i)` as Spark's do. */
function pattern(fallback: string, doc: string): Setting<RegExp> {
  const parse = (text: string): RegExp => {
    try {
      return text.startsWith("(?i)") ? new RegExp(text.slice(4), "i") : new RegExp(text);
    } catch {
      throw new Error("a JavaScript regular expression, with (?i) in front to ignore case");
    }
  };
  return { parse, fallback, doc };
}

export const schedulingSettings = {
  "spark.dynamicAllocation.enabled": bool(false, "Add executors while tasks wait, and release idle ones."),
  "spark.dynamicAllocation.minExecutors": integer(0, "The fewest executors to keep."),
  "spark.dynamicAllocation.maxExecutors": integer(undefined, "The most executors to ask for. Default: no limit.", {
    min: 1,
  }),
  "spark.dynamicAllocation.initialExecutors": integer(
    undefined,
    "Executors to ask for at the start. Default: `minExecutors`.",
  ),
  "spark.dynamicAllocation.executorAllocationRatio": decimal(
    1,
    "The share of waiting and running tasks that should have a slot, above 0 and at most 1.",
    { max: 1 },
  ),
  "spark.dynamicAllocation.schedulerBacklogTimeout": duration(
    "1s",
    "s",
    "How long tasks wait before the first executor is added. Whole seconds.",
    { min: 1000 },
  ),
  "spark.dynamicAllocation.sustainedSchedulerBacklogTimeout": duration(
    undefined,
    "s",
    "The time between later additions. Whole seconds. Default: `schedulerBacklogTimeout`.",
    { min: 1000 },
  ),
  "spark.dynamicAllocation.executorIdleTimeout": duration("60s", "s", "How long an idle executor is kept."),
  "spark.dynamicAllocation.cachedExecutorIdleTimeout": duration(
    "infinity",
    "s",
    "How long an idle executor is kept while it holds cached partitions.",
  ),
  "spark.dynamicAllocation.shuffleTracking.enabled": bool(
    true,
    "Without a shuffle service, keep the executors whose shuffle output may still be read.",
  ),
  "spark.dynamicAllocation.shuffleTracking.timeout": duration(
    "infinity",
    "ms",
    "How long an idle executor is kept for shuffle output that no running job uses.",
  ),
  "heddle.dynamicAllocation.log": bool(
    false,
    "Print a line on stderr whenever the target changes or an executor comes or goes.",
  ),
  "spark.task.maxFailures": integer(4, "Failures of one task that fail its job.", { min: 1 }),
  "spark.stage.maxConsecutiveAttempts": integer(
    4,
    "Attempts of one stage in a row that may fail to fetch their input before its jobs fail.",
    { min: 1 },
  ),
  "heddle.scheduler.lossReasonTimeout": duration(
    "10s",
    "ms",
    "How long the cluster manager has to say why an executor disconnected, before its tasks are blamed.",
  ),
  "spark.locality.wait": duration(
    "3s",
    "ms",
    "How long tasks wait for a slot near their data before they take one further away.",
  ),
  "spark.locality.wait.process": duration(
    undefined,
    "ms",
    "The wait for the thread or executor that has cached a partition. Default: `spark.locality.wait`.",
  ),
  "spark.locality.wait.node": duration(
    undefined,
    "ms",
    "The wait for a host that holds the data. Default: `spark.locality.wait`.",
  ),
  "spark.files.fetchFailure.unRegisterOutputOnHost": bool(
    false,
    "When a fetch from a shuffle service fails, compute all of that host's map output again, not just one executor's.",
  ),
  "spark.redaction.regex": pattern(
    "(?i)secret|password|token|access[.]?key",
    "Settings whose key or value matches are hidden in event logs.",
  ),
} as const;
