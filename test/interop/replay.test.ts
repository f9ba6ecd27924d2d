import { existsSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { compare, errorOf, summaryOf } from "../../bench/accuracy.js";

const folders = ["data/event-logs", "peers/runs"].map((folder) => join(import.meta.dirname, "../../../shared", folder));

/** docs/simulator.md gives the cause of each. */
const EXPLAINED = [
  "application_1489705648216_1600",
  "eventLogs-application_1489705648216_1600.zip",
  "eventlog_4nodes_8cores_dynamic_alloc.zstd",
];

describe.skipIf(!folders.every(existsSync))("Apache Spark's event logs", () => {
  let replays = [];
  let predictions = [];
  beforeAll(async () => {
    const results = await Promise.all(folders.map(compare));
    replays = results.flatMap((result) => result.replays);
    predictions = results.flatMap((result) => result.predictions);
  }, 120_000);

  test("replay within 5% of the duration and 10% of the cost, for the median log", () => {
    expect(replays).toHaveLength(17);
    expect(summaryOf(replays, "durationMs").median).toBeLessThan(0.05);
    expect(summaryOf(replays, "executorSeconds").median).toBeLessThan(0.1);
  });

  test("replay within 15%, but for the cost of those with a stated cause", () => {
    expect(summaryOf(replays, "durationMs").worst).toBeLessThan(0.15);
    const outliers = replays.filter((replay) => Math.abs(errorOf(replay, "executorSeconds")) > 0.15);
    expect(outliers.map(({ label }) => label)).toEqual(EXPLAINED);
  });

  test.each(["durationMs", "executorSeconds"])("predict %s under each other's settings", (measure) => {
    expect(predictions).toHaveLength(6);
    expect(summaryOf(predictions, measure).median).toBeLessThan(0.1);
    expect(summaryOf(predictions, measure).worst).toBeLessThan(0.2);
  });
});
