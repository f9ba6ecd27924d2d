// `npm run fuzz` runs many more rounds. FUZZ_SEED, FUZZ_ROUNDS and FUZZ_TARGETS (a comma list) choose which.
import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { scratchFolder } from "../support/scratch.js";

const { FUZZ_SEED = "1", FUZZ_ROUNDS = "60", FUZZ_TARGETS = "" } = process.env;
const HANG_MS = 45_000;

test("damaged input is read or refused with a code, and never crashes, hangs or takes much memory", async () => {
  const folder = scratchFolder({ progress: "the start" });
  const progress = () => readFileSync(join(folder, "progress"), "utf8");
  const node = ["--max-old-space-size=512", "--import", "tsx", join(import.meta.dirname, "rounds.ts")];
  const output = await new Promise((resolve, reject) => {
    const child = execFile(
      process.execPath,
      [...node, folder, FUZZ_SEED, FUZZ_ROUNDS, FUZZ_TARGETS],
      (error, stdout) =>
        error ? reject(new Error(`A crash or a hang at ${progress()}: ${error.message}\n${stdout}`)) : resolve(stdout),
    );
    let last = "";
    const watchdog = setInterval(() => {
      // The file is empty for a moment in each round.
      if (last !== "" && last === progress()) child.kill("SIGKILL");
      last = progress();
    }, HANG_MS);
    onTestFinished(() => {
      clearInterval(watchdog);
      child.kill("SIGKILL");
    });
  });
  const results = output.trim().split("\n").map(JSON.parse);
  expect(results.flatMap(({ name, faults }) => faults.map((fault) => `${name}, ${fault}`))).toEqual([]);
  expect(results.filter(({ refused }) => refused === 0)).toEqual([]);
}, 0);
