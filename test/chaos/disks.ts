// Small disks that can be filled: tmpfs mounts in a private namespace, which go with the last process in it.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const SIZE_MB = 32;
const PRIVATELY = ["--user", "--map-root-user", "--mount", "sh", "-c"];
const MOUNT = `for folder; do mount -t tmpfs -o size=${SIZE_MB}m chaos "$folder" || exit; done`;

export function canMountDisks() {
  return spawnSync("unshare", [...PRIVATELY, `${MOUNT}; command -v nsenter`, "sh", tmpdir()]).status === 0;
}

/** `enter` goes before a command that is to see the disks, and `view` gives the path by which we see one of theirs. */
export async function mountDisks(folders) {
  if (folders.length === 0) return { enter: [], view: (path) => path, unmount() {} };
  const holder = spawn("unshare", [...PRIVATELY, `${MOUNT}; echo; read _`, "sh", ...folders], {
    stdio: ["pipe", "pipe", "inherit"],
  });
  await once(holder.stdout, "data", { signal: AbortSignal.timeout(30_000) });
  const view = (path) => `/proc/${holder.pid}/root${path}`;
  return {
    enter: ["nsenter", `--target=${holder.pid}`, "--user", "--mount", "--preserve-credentials"],
    view,
    /** Returns the function that makes room again. */
    fill(folder) {
      const ballast = view(join(folder, "ballast"));
      try {
        writeFileSync(ballast, Buffer.alloc((SIZE_MB + 1) * 2 ** 20));
      } catch (error) {
        if (error.code === "ENOSPC") return () => rmSync(ballast);
        throw error;
      }
      throw new Error(`${folder} did not fill up.`);
    },
    unmount: () => holder.stdin.end(),
  };
}
