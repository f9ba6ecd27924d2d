import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect } from "vitest";
import { scratchFolder } from "../support/scratch.js";

const program = fileURLToPath(new URL("program.ts", import.meta.url));
const checks = [
  "shuffles",
  "closures",
  "classes",
  "sharedVariables",
  "shippedFiles",
  "persistence",
  "retries",
  "errors",
  "checkpoints",
  "pipes",
  "files",
];

/** Starts with two executors, so that shuffles and blocks cross between processes. */
export const dynamicAllocation = [
  "spark.dynamicAllocation.enabled=true",
  "spark.dynamicAllocation.maxExecutors=2",
  "spark.dynamicAllocation.initialExecutors=2",
].flatMap((setting) => ["--conf", setting]);

/** Submits the conformance program as `user` (see support/cli.ts), with the flags that choose where it runs. */
export async function expectConformance(user, flags, options = {}) {
  const workDir = scratchFolder({ "shipped.txt": "shipped" });
  const { code, stdout, stderr } = await user.run(
    ["submit", ...flags, "--files", join(workDir, "shipped.txt"), program, workDir],
    options,
  );
  expect({ code, passed: stdout.trim().split("\n") }, stderr).toEqual({ code: 0, passed: checks });
}
