import type { Config } from "../../common/config/config.js";
import { HeddleError } from "../../common/errors/index.js";
import type { Endpoint } from "../../common/http/client.js";
import { startEmbeddedCluster } from "../cluster/embedded-cluster.js";
import { findResourceManager } from "./discovery.js";

/** The cluster that one application runs on. */
export interface YarnCluster {
  readonly endpoint: Endpoint;
  /** Only an embedded cluster is the application's to stop. */
  stop?(): Promise<void>;
}

export async function openCluster(config: Config): Promise<YarnCluster> {
  const endpoint = await findResourceManager(config);
  if (endpoint) return { endpoint };
  if (config.get("spark.submit.deployMode") === "cluster" && !config.get("spark.yarn.submit.waitAppCompletion"))
    throw new HeddleError(
      "UNSUPPORTED_DEPLOYMENT",
      "spark.yarn.submit.waitAppCompletion=false needs a cluster that outlives this command, and none was found.",
      "Run `heddle cluster start` first, or set spark.yarn.resourcemanager.url.",
    );
  return startEmbeddedCluster(config);
}
