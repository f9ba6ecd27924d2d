import { rmSync } from "node:fs";
import { dirname } from "node:path";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { expect, test } from "vitest";
import { ownContext, sharedContext } from "../../support/context.js";
import { scratchFolder } from "../../support/scratch.js";

const sc = sharedContext();

class Box {
  constructor(n) {
    this.n = n;
  }
  twice() {
    return 2 * this.n;
  }
}

test("a checkpoint needs a folder", () => {
  expect(() => sc.range(1).checkpoint()).toThrow("no folder");
});

test.each(["checkpoint", "localCheckpoint"])(
  "%s computes once for concurrent actions, and cuts the lineage",
  async (method) => {
    sc.setCheckpointDir(scratchFolder());
    const calls = sc.accumulator(0);
    const rdd = sc
      .range(0, 6, 1, 2)
      .map((n) => [n % 3, n])
      .reduceByKey((a, b) => a + b, 4)
      .mapValues((n) => {
        calls.add(1);
        return new Box(n);
      });
    const { partitioner } = rdd;
    expect(rdd[method]().isCheckpointed()).toBe(false);
    const total = rdd.values().map((box) => box.twice());
    expect(await Promise.all([rdd.count(), total.sum(), rdd.sortByKey().keys().first()])).toEqual([3, 30, 0]);
    expect(await total.repartition(2).sum()).toBe(30);
    expect([calls.value, rdd.isCheckpointed(), rdd.getNumPartitions()]).toEqual([3, true, 4]);
    expect(rdd.partitioner).toBe(partitioner);
    expect(rdd.toDebugString()).not.toContain("reduceByKey");

    if (method === "checkpoint") rmSync(rdd.getCheckpointFile(), { recursive: true });
    else rdd.unpersist();
    await expect(rdd.count()).rejects.toThrow(/checkpoint.*(missing|gone)/);
  },
);

test("checkpoints in a chain are made in order", async () => {
  sc.setCheckpointDir(scratchFolder());
  const first = sc.range(4).checkpoint();
  const second = first
    .map((n) => n + 1)
    .cache()
    .localCheckpoint();
  expect(await second.map(String).checkpoint().collect()).toEqual(["1", "2", "3", "4"]);
  expect(dirname(first.getCheckpointFile())).toBe(sc.getCheckpointDir());
  expect([first.isCheckpointed(), second.isCheckpointed(), second.getCheckpointFile()]).toEqual([
    true,
    true,
    undefined,
  ]);
});

test.each(["checkpoint", "localCheckpoint"])("the shuffles behind a %s are cleaned up", async (method) => {
  setFlagsFromString("--expose-gc");
  const collectGarbage = runInNewContext("gc");
  const { sc, files } = ownContext();
  sc.setCheckpointDir(scratchFolder());
  const rdd = sc.range(0, 100, 1, 2).repartition(3).map(String);
  await rdd.count();
  const shuffleFiles = () => files(/shuffle.*\d/).filter((path) => /\.\w+$/.test(path));
  expect(shuffleFiles()).not.toEqual([]);
  await rdd[method]().count();
  await expect.poll(() => collectGarbage() ?? shuffleFiles(), { timeout: 10_000 }).toEqual([]);
  expect(await rdd.count()).toBe(100);
});
