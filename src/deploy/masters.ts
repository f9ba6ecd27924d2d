import { availableParallelism } from "node:os";
import type { Config } from "../common/config/config.js";
import { HeddleError } from "../common/errors/index.js";
import type { ClusterManager } from "../driver/cluster-manager.js";
import { LocalManager } from "./local/local-manager.js";
import { YarnManager } from "./yarn/yarn-manager.js";

const LOCAL = /^local(?:\[\s*(\*|[1-9]\d*)\s*(?:,\s*([1-9]\d*)\s*)?\])?$/;

/** The plug-in for `spark.master`. Making one starts nothing, so this also serves to check a master. */
export function createManager(config: Config): ClusterManager {
  const master = config.get("spark.master");
  if (master === "yarn") return new YarnManager(config);

  const local = LOCAL.exec(master);
  if (!local)
    throw new HeddleError("UNKNOWN_MASTER", `"${master}" is not a master that Heddle knows.`, remedyFor(master));
  if (config.get("spark.submit.deployMode") === "cluster")
    throw new HeddleError(
      "UNSUPPORTED_DEPLOYMENT",
      `Cluster mode needs a cluster, and the master is ${master}.`,
      "Use --master yarn, or --deploy-mode client.",
    );
  const [, threads = "1", maxFailures = "1"] = local;
  return new LocalManager(threads === "*" ? availableParallelism() : Number(threads), Number(maxFailures), config);
}

function remedyFor(master: string): string {
  const mode = /^yarn-(client|cluster)$/.exec(master)?.[1];
  if (mode) return `Use --master yarn --deploy-mode ${mode}.`;
  return "Use local, local[n], local[*], local[n,failures] or yarn, where n and failures are at least 1.";
}
