import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { PLANTED_BUGS } from "./planted-bugs.js";
import { FAULTS } from "./world/faults.js";

const CLI = fileURLToPath(new URL("cli.ts", import.meta.url));
const TIMEOUT_MS = 240_000;

function schedules(...args) {
  return new Promise((resolve) => {
    const options = { timeout: TIMEOUT_MS, maxBuffer: 2 ** 26 };
    execFile(process.execPath, ["--import", "tsx", CLI, ...args], options, (error, stdout, stderr) =>
      resolve({ status: error ? error.code : 0, output: stdout + stderr }),
    );
  });
}

test("2,000 schedules keep every invariant, and meet every kind of fault", { timeout: TIMEOUT_MS }, async () => {
  const { status, output } = await schedules("--count", "2000");
  expect(status, output).toBe(0);
  expect(output).toContain("2000 of 2000 schedules passed");
  const count = (what) => Number(output.match(new RegExp(`(\\d+) ${what}\\n`))?.[1] ?? 0);
  for (const kind of [...Object.keys(FAULTS), "message dropped", "message repeated", "message delayed", "preemption"])
    expect(count(kind), kind).toBeGreaterThan(50);
  // Failures may be justified, but a harness in which everything fails checks little.
  expect(count("ending: exact result")).toBeGreaterThan(1_800);
});

test.each(Object.entries(PLANTED_BUGS))("the planted bug %s is found", async (name, { breaks }) => {
  const { status, output } = await schedules("--count", "2000", "--bug", name);
  expect(output).toMatch(new RegExp(`\\nSeed \\d+ breaks (${breaks}): `));
  expect(status).toBe(1);
});

test("the command that a failure prints replays it, to the same trace", async () => {
  const found = await schedules("--bug", "room-freed-before-exit");
  const [, args] = found.output.match(/Replay it with: npm run test:schedules -- (.*)/);
  const replayed = await schedules(...args.split(" "));
  expect(replayed.status).toBe(1);
  for (const line of found.output.split("\n")) expect(replayed.output).toContain(line);
  expect(replayed.output).toMatch(/VIOLATION no over-commit/);
});
