import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { StorageLevel } from "heddle";
import { describe, expect, test, vi } from "vitest";
import { ownContext, sharedContext } from "../../support/context.js";

/** An RDD, and how many of its partitions have been computed so far. */
function counted(sc, partitions, make) {
  const computed = sc.accumulator(0);
  const rdd = sc.range(0, partitions, 1, partitions).flatMap((partition) => {
    computed.add(1);
    return make(partition);
  });
  return { rdd, computed };
}

const megabytes = (count) =>
  function* () {
    for (let i = 0; i < count * 16; i++) yield new Float64Array(8192).fill(i);
  };

describe("with room to spare", () => {
  const sc = sharedContext({ "spark.memory.offHeap.size": "1m", "spark.locality.wait": 0 });

  test.each(Object.keys(StorageLevel).filter((name) => name !== "NONE"))(
    "%s computes each partition once",
    async (level) => {
      const { rdd, computed } = counted(sc, 4, () => [Math.random(), { at: Math.random() }]);
      const first = await rdd.persist(StorageLevel[level]).collect();
      // One task reads all four, so some come from the other thread.
      expect(await rdd.coalesce(1).collect()).toEqual(first);
      expect(await rdd.cartesian(rdd).count()).toBe(64);
      expect(computed.value).toBe(4);
      expect(await rdd.unpersist().collect()).not.toEqual(first);
      expect(computed.value).toBe(8);
    },
  );
});

describe("short of room", () => {
  const sc = sharedContext({ "spark.executor.memory": "128m" }, "local");

  test("the least recently used RDD is evicted", async () => {
    const [a, b, c] = [1, 2, 3].map(() => counted(sc, 1, megabytes(28)));
    for (const { rdd } of [a, b, a, c, a, c, b]) await rdd.cache().count();
    expect([a, b, c].map(({ computed }) => computed.value)).toEqual([1, 2, 1]);
    for (const { rdd } of [a, b, c]) rdd.unpersist();
  });

  test.each([
    ["MEMORY_ONLY", 2],
    ["MEMORY_ONLY_SER", 2],
    ["MEMORY_AND_DISK", 1],
    ["OFF_HEAP", 1],
  ])("a partition too large for %s is computed %d times in two jobs", async (level, times) => {
    const { rdd, computed } = counted(sc, 1, megabytes(140));
    rdd.persist(level);
    expect([await rdd.count(), await rdd.count(), computed.value]).toEqual([2240, 2240, times]);
    rdd.unpersist();
  });
});

test("sorting, grouping and joining more than fits in memory spills", async () => {
  const { sc, events } = ownContext({ "spark.executor.memory": "64m" }, "local");
  const pairs = sc
    .range(0, 100_000, 1, 1)
    .map((i) => [(i * 7919) % 50_000, Buffer.alloc(900, 97 + (i % 20)).toString()]);
  const keys = await pairs.sortByKey().keys().collect();
  expect(keys.every((key, index) => key === index >> 1)).toBe(true);
  expect(
    await pairs
      .groupByKey()
      .map(([, values]) => values.length)
      .countByValue(),
  ).toEqual(new Map([[2, 50_000]]));
  expect(
    await pairs
      .join(
        sc.range(10).keyBy((i) => i),
        1,
      )
      .count(),
  ).toBe(20);
  const spilled = (await events("TaskEnd")).filter((task) => task["Task Metrics"]["Disk Bytes Spilled"] > 0);
  expect(spilled).toHaveLength(3);
});

test("shuffles and blocks are removed once unreachable", async () => {
  setFlagsFromString("--expose-gc");
  const gc = runInNewContext("gc");
  const { sc, files } = ownContext();
  const stored = () => files(/\.data$|rdd_\d+\/\d+$/).length;
  const make = () => sc.range(0, 10, 1, 2).repartition(2).persist("DISK_ONLY");
  const kept = make();
  await kept.count();
  await make().count();
  await vi.waitFor(() => {
    gc();
    expect(stored()).toBe(4);
  }, 30_000);
  expect(await kept.count()).toBe(10);
});
