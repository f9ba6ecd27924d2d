import { constants } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import type { GroupOptions, ScratchGuard } from "../common/scratch-guard.js";

const CHECK_INTERVAL_MS = 5;

export interface GroupExit {
  /** The leader's exit code, or 128 + the number of the signal that ended it. */
  readonly status: number;
  readonly signal?: NodeJS.Signals;
}

/**
 * Runs a command in a process group of its own, until it exits or `stop` is aborted. Either way the whole group then
 * gets SIGTERM, and SIGKILL if any of it is left after `killDelayMs`.
 */
export async function runGroup(
  guard: ScratchGuard,
  command: readonly string[],
  options: GroupOptions & { readonly stop: AbortSignal; readonly killDelayMs: number },
): Promise<GroupExit> {
  const leader = guard.spawnGroup(command, options);
  const exit = new Promise<GroupExit>((resolve, reject) => {
    leader.once("error", reject);
    leader.once("exit", (code, signal) =>
      resolve(signal ? { status: 128 + constants.signals[signal], signal } : { status: code! }),
    );
  });
  await Promise.race([exit, aborted(options.stop)]);
  const id = leader.pid;
  if (id === undefined) return exit;

  const deadline = performance.now() + options.killDelayMs;
  let alive = signalGroup(id, "SIGTERM");
  while (alive && performance.now() < deadline) {
    await sleep(CHECK_INTERVAL_MS);
    alive = signalGroup(id, 0);
  }
  if (alive) signalGroup(id, "SIGKILL");
  return exit.finally(() => guard.forgetGroup(id));
}

export function aborted(signal: AbortSignal): Promise<void> {
  if (signal.aborted) return Promise.resolve();
  return new Promise((resolve) => signal.addEventListener("abort", () => resolve(), { once: true }));
}

/** False once the group has no member left. */
function signalGroup(id: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(-id, signal);
  } catch {
    return false;
  }
}
