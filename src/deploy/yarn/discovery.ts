import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Config } from "../../common/config/config.js";
import { HeddleError } from "../../common/errors/index.js";
import type { Endpoint } from "../../common/http/client.js";
import { runningClusterUrl } from "../cluster/cluster-record.js";
import { trustClusterAt } from "../cluster/tls.js";
import { requireToken } from "../cluster/token.js";

/** The ResourceManager that is configured or was started here, or undefined if there is none. */
export async function findResourceManager(config: Config): Promise<Endpoint | undefined> {
  const configured = config.get("spark.yarn.resourcemanager.url") ?? (await addressFromYarnSite());
  const address = configured ?? runningClusterUrl();
  if (address === undefined) return undefined;
  const url = trustClusterAt(address, config);
  // Asked before the token is, because a wrong address is the more useful thing to hear about.
  if (configured !== undefined) await (await import("../application/identify.js")).expectHeddleAt(url);
  return { url, token: requireToken(url) };
}

/** As `host:port`: whether it serves TLS is for the caller's settings to say. */
export async function addressFromYarnSite(confDir?: string): Promise<string | undefined> {
  const named = confDir ? [confDir] : [process.env.HADOOP_CONF_DIR, process.env.YARN_CONF_DIR];
  const folders = named.flatMap((folder) => folder || []);
  if (folders.length === 0) return undefined;
  const found = folders.find((folder) => existsSync(join(folder, "yarn-site.xml")));
  if (found) return (await import("./yarn-site.js")).resourceManagerUrlIn(found).replace("http://", "");
  if (confDir) return undefined;
  const remedy = "Point HADOOP_CONF_DIR or YARN_CONF_DIR at the cluster's configuration, or unset them.";
  throw new HeddleError("MISSING_FILE", `There is no yarn-site.xml in ${folders.join(" or ")}.`, remedy);
}
