import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Config } from "../../common/config/config.js";
import { HeddleError } from "../../common/errors/index.js";
import type { Endpoint } from "../../common/http/client.js";
import { runningClusterUrl } from "../cluster/cluster-record.js";
import { readToken, tokenFile } from "../cluster/token.js";

/** The ResourceManager that is configured or was started here, or undefined if there is none. */
export async function findResourceManager(config: Config): Promise<Endpoint | undefined> {
  const configured = config.get("spark.yarn.resourcemanager.url") ?? (await urlFromYarnSite());
  const url = configured ?? runningClusterUrl();
  if (url === undefined) return undefined;
  const token = readToken();
  if (configured !== undefined) await (await import("./identify.js")).expectHeddleAt({ url, token: token ?? "none" });
  if (token !== undefined) return { url, token };
  const remedy = `Copy the cluster's token file to ${tokenFile()}, or set HEDDLE_TOKEN.`;
  throw new HeddleError("NO_TOKEN", `There is no token for the ResourceManager at ${url}.`, remedy);
}

async function urlFromYarnSite(): Promise<string | undefined> {
  const folders = [process.env.HADOOP_CONF_DIR, process.env.YARN_CONF_DIR].flatMap((folder) => folder || []);
  if (folders.length === 0) return undefined;
  const file = folders.map((folder) => join(folder, "yarn-site.xml")).find(existsSync);
  if (file) return (await import("./yarn-site.js")).resourceManagerUrlIn(file);
  const remedy = "Point HADOOP_CONF_DIR or YARN_CONF_DIR at the cluster's configuration, or unset them.";
  throw new HeddleError("MISSING_FILE", `There is no yarn-site.xml in ${folders.join(" or ")}.`, remedy);
}
