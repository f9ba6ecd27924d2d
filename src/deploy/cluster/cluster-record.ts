/** The note that `heddle cluster start` leaves in HEDDLE_HOME, so that later commands find its cluster. */
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { HeddleError, messageOf } from "../../common/errors/index.js";
import { heddleHome } from "../../common/runtime.js";
import { createPrivateFile } from "./token.js";

const VERSION = 1;

/** A process id is used again after its process ends, so the start time goes with it. */
export interface ProcessIdentity {
  readonly pid: number;
  readonly startedAt: string | undefined;
}

export interface ClusterRecord {
  readonly url: string;
  /** The authority of its certificate, if it serves TLS. */
  readonly caFile?: string | undefined;
  readonly resourceManager: ProcessIdentity;
  readonly nodes: readonly ProcessIdentity[];
}

const recordFile = (): string => join(heddleHome(), "cluster.json");

export function readClusterRecord(): ClusterRecord | undefined {
  if (!existsSync(recordFile())) return undefined;
  try {
    const record = JSON.parse(readFileSync(recordFile(), "utf8"));
    if (record.version !== VERSION) throw new Error(`its version is ${record.version}, not ${VERSION}`);
    return record;
  } catch (error) {
    const remedy = "Stop the cluster with the Heddle that started it, or remove the file if none is running.";
    throw new HeddleError("BAD_CONFIG_FILE", `Cannot read ${recordFile()}: ${messageOf(error)}.`, remedy);
  }
}

/** False if there is a record already. */
export function createClusterRecord(record: ClusterRecord): boolean {
  return createPrivateFile(recordFile(), `${JSON.stringify({ version: VERSION, ...record }, null, 2)}\n`);
}

export function removeClusterRecord(): void {
  rmSync(recordFile(), { force: true });
}

export function runningCluster(): ClusterRecord | undefined {
  const record = readClusterRecord();
  return record && isRunning(record.resourceManager) ? record : undefined;
}

export function runningClusterUrl(): string | undefined {
  return runningCluster()?.url;
}

export function identify(pid: number): ProcessIdentity {
  return { pid, startedAt: startTimeOf(pid) };
}

export function isRunning({ pid, startedAt }: ProcessIdentity): boolean {
  return startedAt !== undefined && startTimeOf(pid) === startedAt;
}

/** Undefined once the process has ended, even if its parent has not collected it. */
function startTimeOf(pid: number): string | undefined {
  if (process.platform !== "linux") {
    const env = { ...process.env, LC_ALL: "C", TZ: "UTC" };
    const { stdout } = spawnSync("ps", ["-o", "state=,lstart=", "-p", String(pid)], { encoding: "utf8", env });
    return /^\s*[^Z\s]\S*\s+(.+)/.exec(stdout ?? "")?.[1];
  }
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, "utf8");
    // The fields after the command's name, of which proc(5) puts the state first and the start time twentieth.
    const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
    return fields[0] === "Z" ? undefined : fields[19];
  } catch {
    return undefined;
  }
}
