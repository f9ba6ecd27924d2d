import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";
import { certificates } from "./certificates.js";
import { heddleWithCluster } from "./cli.js";

/**
 * Prints its result, and whether a task's executor was told to encrypt.
 * Given an empty folder, its map tasks wait there until two executors have one, so that each must fetch from the other.
 */
const PROGRAM = `
import { readdirSync, writeFileSync } from "node:fs";
import { SparkContext } from "heddle";
const sc = new SparkContext();
const folder = process.argv[2];
const meet = () => {
  writeFileSync(folder + "/" + process.pid, "");
  while (readdirSync(folder).length < 2) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
};
const sums = sc.range(1, 9, 1, 4).map((n) => (folder && meet(), [n % 2, n])).reduceByKey((a, b) => a + b, 4);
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
