import { spawn } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import type { Socket } from "node:net";
import { join, resolve } from "node:path";

export interface ScratchFolder {
  readonly path: string;
  remove(): void;
}

/** A private folder that does not outlive this process, however the process ends. */
export function scratchFolder(parent: string, prefix: string): ScratchFolder {
  mkdirSync(parent, { recursive: true });
  const path = mkdtempSync(join(resolve(parent), prefix));
  const dismissGuard = removeIfKilled(path);
  const remove = (): void => {
    process.off("exit", remove);
    rmSync(path, { recursive: true, force: true, maxRetries: 3 });
    dismissGuard();
  };
  process.on("exit", remove);
  return { path, remove };
}

/**
 * A signal skips the exit event. The kernel still closes this process's pipes, which wakes a waiting shell.
 * Returns the function that sends that shell away.
 */
export function removeIfKilled(folder: string): () => void {
  const guard = spawn("/bin/sh", ["-c", 'read _; rm -rf -- "$1" || rm -rf -- "$1"', "heddle-folder-guard", folder], {
    cwd: "/",
    stdio: ["pipe", "ignore", "ignore"],
    detached: true,
  });
  // Where there is no shell, the exit event is all there is.
  guard.on("error", () => {});
  guard.unref();
  (guard.stdin as Socket | null)?.unref();
  return () => void guard.kill();
}
