import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { checkRows } from "../chaos/checks.js";
import { describePlan, planFor } from "../chaos/plan.js";
import { runPlan } from "../chaos/run.js";
import { JOB_SIZE } from "../chaos/site.js";
import { scratchFolder } from "../support/scratch.js";

const SEEDS = [
  [2, "clear failure"],
  [28, "clear failure"],
  [37, "exact"],
  [56, "exact"],
  [126, "exact"],
];

for (const [seed, wanted] of SEEDS)
  test.concurrent(`seed ${seed}, ${describePlan(planFor(seed))}: ${wanted}`, async ({ expect, skip }) => {
    skip(process.platform !== "linux", "Processes are found through /proc.");
    const result = await runPlan(planFor(seed));
    skip(result.verdict === "skipped", result.problem);
    expect(result).toEqual({ verdict: wanted });
  });

test("the check of the output notices a row that is lost, doubled or wrong", () => {
  const folder = scratchFolder({
    _SUCCESS: "",
    "part-00001": "",
    "part-00002": "",
    "part-00003": "",
    "part-00004": "",
  });
  const check = (pairs) => () => {
    writeFileSync(join(folder, "part-00000"), pairs.map(([key, sum], row) => `${key} ${sum} ${row}\n`).join(""));
    checkRows(folder);
  };
  const right = Array.from({ length: JOB_SIZE.keys }, (_, key) => [key, 0]);
  for (let n = 0; n < JOB_SIZE.records; n++) right[n % JOB_SIZE.keys][1] += n;
  expect(check(right)).not.toThrow();
  expect(check(right.slice(1))).toThrow("1 rows are missing");
  expect(check(right.with(7, right[6]))).toThrow("Row 7");
  expect(check(right.with(7, [7, 1]))).toThrow("Row 7");
});
