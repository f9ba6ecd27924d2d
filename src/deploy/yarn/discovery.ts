import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Config } from "../../common/config/config.js";
import { HeddleError } from "../../common/errors/index.js";
import type { Endpoint } from "../../common/http/client.js";
import { runningClusterUrl } from "../cluster/cluster-record.js";
import { requireToken } from "../cluster/token.js";

/** The ResourceManager that is configured or was started here, or undefined if there is none. */
export async function findResourceManager(config: Config): Promise<Endpoint | undefined> {
  const configured = config.get("spark.yarn.resourcemanager.url") ?? (await urlFromYarnSite());
  const url = configured ?? runningClusterUrl();
  if (url === undefined) return undefined;
  // Asked before the token is, because a wrong address is the more useful thing to hear about.
  if (configured !== undefined) await (await import("../application/identify.js")).expectHeddleAt(url);
  return { url, token: requireToken(url) };
}

export async function urlFromYarnSite(confDir?: string): Promise<string | undefined> {
  const named = confDir ? [confDir] : [process.env.HADOOP_CONF_DIR, process.env.YARN_CONF_DIR];
  const folders = named.flatMap((folder) => folder || []);
  if (folders.length === 0) return undefined;
  const found = folders.find((folder) => existsSync(join(folder, "yarn-site.xml")));
  if (found) return (await import("./yarn-site.js")).resourceManagerUrlIn(found);
  if (confDir) return undefined;
  const remedy = "Point HADOOP_CONF_DIR or YARN_CONF_DIR at the cluster's configuration, or unset them.";
  throw new HeddleError("MISSING_FILE", `There is no yarn-site.xml in ${folders.join(" or ")}.`, remedy);
}
