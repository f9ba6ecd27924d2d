import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";
import { certificates } from "./certificates.js";
import { heddleWithCluster } from "./cli.js";

/** Prints its result, and whether a task's executor was told to encrypt. */
const PROGRAM = `
import { SparkContext } from "heddle";
const sc = new SparkContext();
const sums = sc.parallelize([1, 2, 3, 4, 5, 6, 7, 8], 8).map((n) => [n % 2, n]).reduceByKey((a, b) => a + b, 4);
const [encrypted] = await sc.parallelize([0], 1).map(() => process.env.HEDDLE_ENCRYPTED).collect();
console.log(JSON.stringify((await sums.collect()).sort()), encrypted);
await sc.stop();
process.exit(0);
`;
export const ENCRYPTED_RESULT = "[[0,20],[1,16]] true\n";

/** A started cluster that serves TLS for the whole file, and a program to run on it. */
export async function tlsCluster(nodes) {
  const folder = mkdtempSync(join(tmpdir(), "heddle-test-"));
  afterAll(() => rmSync(folder, { recursive: true }));
  const made = await certificates(folder);
  const flags = Object.entries(made.settings).flatMap(([key, value]) => ["--conf", `${key}=${value}`]);
  const program = join(folder, "sums.ts");
  writeFileSync(program, PROGRAM);
  return { ...made, program, user: heddleWithCluster(["--nodes", String(nodes), ...flags]) };
}
