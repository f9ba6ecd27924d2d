import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Properties } from "../../common/config/config.js";
import { HeddleError } from "../../common/errors/index.js";
import { heddleHome } from "../../common/runtime.js";
import { authorityFile, trustAuthority } from "../../common/tls/trust.js";
import {
  createClusterRecord,
  identify,
  isRunning,
  type ProcessIdentity,
  readClusterRecord,
  removeClusterRecord,
  runningClusterUrl,
} from "./cluster-record.js";
import { startDaemons } from "./daemons.js";
import { readOrCreateToken } from "./token.js";

const STOP_TIMEOUT_MS = 10_000;
/** Only its parent can wait for a process, so anyone else has to look. */
const LOOK_EVERY_MS = 10;

/** Starts daemons that outlive this process, and records them. */
export async function startCluster(nodes: number, settings: Properties): Promise<void> {
  if (runningClusterUrl()) throw alreadyRunning();
  // Nodes may have outlived an earlier ResourceManager.
  await stopCluster();
  const logFolder = join(heddleHome(), "daemon-logs");
  const daemons = await startDaemons({ token: readOrCreateToken(), nodes, settings, detached: true, logFolder });
  try {
    const { url, pid } = daemons.resourceManager;
    trustAuthority(settings["heddle.tls.caFile"]);
    const record = {
      url,
      caFile: authorityFile(),
      resourceManager: identify(pid),
      nodes: daemons.nodes.map((node) => identify(node.pid)),
    };
    if (!createClusterRecord(record)) throw alreadyRunning();
  } catch (error) {
    await daemons.stop();
    throw error;
  }
}

/** Resolves to whether anything was running. The nodes go first, so that they can sign off. */
export async function stopCluster(): Promise<boolean> {
  const record = readClusterRecord();
  if (!record) return false;
  const wasRunning = [record.resourceManager, ...record.nodes].some(isRunning);
  await Promise.all(record.nodes.map(stopProcess));
  await stopProcess(record.resourceManager);
  removeClusterRecord();
  return wasRunning;
}

async function stopProcess(daemon: ProcessIdentity): Promise<void> {
  for (const signal of ["SIGTERM", "SIGKILL"]) {
    if (!isRunning(daemon)) return;
    process.kill(daemon.pid, signal);
    const deadline = performance.now() + STOP_TIMEOUT_MS;
    while (isRunning(daemon) && performance.now() < deadline) await sleep(LOOK_EVERY_MS);
  }
}

function alreadyRunning(): HeddleError {
  const problem = `A cluster is already running at ${runningClusterUrl()}.`;
  return new HeddleError("CLUSTER_RUNNING", problem, "Use it, or run `heddle cluster stop` first.");
}
