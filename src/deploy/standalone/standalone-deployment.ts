import type { Config } from "../../common/config/config.js";
import { HeddleError } from "../../common/errors/index.js";
import { clusterAt, type Deployment, urlOfMaster } from "../application/deployment.js";

/** An executor's threads share its heap, so it stops growing before each would have less than this. */
const THREAD_HEAP_MB = 64;
/** More executors than any cluster has room for. */
const ALL = 1_000_000;

/** `--master spark://host:port`. The ResourceManager sizes and places the executors, on the terms given here. */
export function standaloneDeployment(
  config: Config,
  { defaultCores } = { defaultCores: config.get("spark.deploy.defaultCores") },
): Deployment {
  const url = urlOfMaster(config.get("spark.master"));
  const grows = !config.isSet("spark.executor.cores");
  const leastCores = config.get(grows ? "spark.task.cpus" : "spark.executor.cores");
  const maxCores = config.get("spark.cores.max") ?? defaultCores;
  if (maxCores !== undefined && maxCores < leastCores)
    throw new HeddleError(
      "INVALID_SETTING",
      `The application may have ${maxCores} cores in all (spark.cores.max), but one executor needs ${leastCores}.`,
      `Raise --total-executor-cores, or lower ${grows ? "spark.task.cpus" : "--executor-cores"}.`,
    );
  const threads = Math.max(1, Math.floor(config.get("spark.executor.memory") / THREAD_HEAP_MB));
  const claim = {
    maxCores,
    growTo: grows ? threads * leastCores : undefined,
    spreadOut: config.get("spark.deploy.spreadOutApps") ?? config.get("spark.deploy.spreadOut"),
  };
  const takesAll = !config.get("spark.dynamicAllocation.enabled") && !config.isSet("spark.executor.instances");
  return {
    protocol: "yarn",
    clientMaster: "beside the driver",
    defaults: grows ? { "spark.executor.cores": String(leastCores) } : {},
    defaultParallelism: takesAll && maxCores !== undefined ? Math.max(2, maxCores) : undefined,
    openCluster: () => clusterAt(url),
    executors: (spec) => ({
      ...spec,
      claim,
      ...(takesAll && { total: ALL, maxFailures: config.get("spark.executor.maxNumFailures") }),
    }),
  };
}
