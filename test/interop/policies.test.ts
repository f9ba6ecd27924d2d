import { existsSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import { betterSettings, compare, meanRatio, SHAPES, SPARK_LOGS } from "../../bench/policies.js";

describe.skipIf(!SPARK_LOGS.every(existsSync))("the adaptive policy", () => {
  let all = [];
  beforeAll(async () => {
    all = await Promise.all([...SPARK_LOGS, ...SHAPES].map(compare));
  });
  const better = (name) => betterSettings(all.find((each) => each.name === name));

  test("uses at least 30% fewer executor-seconds than Spark's defaults, and takes at most 5% longer", () => {
    expect(meanRatio(all, "executorSeconds")).toBeLessThanOrEqual(0.7);
    expect(meanRatio(all, "durationMs")).toBeLessThanOrEqual(1.05);
  });

  test.each(["tiny_default.gz", "bursty.yaml", "tiny.yaml"])("no Spark setting is faster and cheaper on %s", (name) => {
    expect(better(name)).toEqual([]);
  });

  test("the Spark settings that are faster and cheaper on bursty_default.gz are at most 3% faster and 15% cheaper", () => {
    const { adaptive } = all.find((each) => each.name === "bursty_default.gz");
    for (const cost of better("bursty_default.gz")) {
      expect(cost.durationMs / adaptive.durationMs).toBeGreaterThan(0.97);
      expect(cost.executorSeconds / adaptive.executorSeconds).toBeGreaterThan(0.85);
    }
  });
});
