import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import type { Config } from "../../../common/config/config.js";
import { storageDefaults } from "../../../common/config/storage-defaults.js";
import { HeddleError } from "../../../common/errors/index.js";
import { localStore } from "./local-store.js";
import { STAGING_FOLDER, StagingArea } from "./staging-area.js";

/** As in Spark: under `spark.yarn.stagingDir`, or else in the user's home on the cluster's default file system. */
export async function openStaging(submitted: Config): Promise<StagingArea> {
  const config = submitted.withDefaults(storageDefaults());
  const given = config.get("spark.yarn.stagingDir");
  const hasScheme = given !== undefined && /^[a-z][\w+.-]*:/i.test(given);
  const location = hasScheme ? given : (config.get("spark.hadoop.fs.defaultFS") ?? "file:///");
  const scheme = URL.canParse(location) ? new URL(location).protocol : undefined;
  if (scheme === "file:" && !new URL(location).host) {
    const folder = hasScheme ? fileURLToPath(given) : resolve(homedir(), given ?? "");
    return new StagingArea(localStore(join(folder, STAGING_FOLDER)));
  }
  const problem = `An application's files cannot be staged in ${location}.`;
  const remedy = "Set spark.yarn.stagingDir to an hdfs:// folder, or to a file:/// folder that every node has mounted.";
  throw new HeddleError("INVALID_SETTING", problem, remedy);
}
