import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { HashPartitioner, Partitioner, RangePartitioner, SparkConf, SparkContext, TaskContext } from "heddle";
import { describe, expect, test } from "vitest";
import { ownContext, sharedContext } from "../../support/context.js";
import { scratchFolder } from "../../support/scratch.js";

const sc = sharedContext();
const code = (name) => expect.objectContaining({ code: name });

describe("records", () => {
  class Point {
    constructor(x) {
      this.x = x;
    }
  }
  const odd = [
    -0,
    Number.NaN,
    undefined,
    null,
    1,
    "1",
    1n,
    new Date(5),
    Buffer.from("a"),
    new Map([[1, 2]]),
    new Point(3),
    "\ud800é",
  ];

  test("come back as they went in, as keys and as values", async () => {
    const back = await sc
      .parallelize([...odd, ...odd], 3)
      .map((x) => [x, x])
      .groupByKey()
      .collect();
    expect(back).toHaveLength(odd.length);
    for (const x of odd) expect(back).toContainEqual([x, [x, x]]);
    expect(back.filter(([key, [value]]) => key instanceof Point && value instanceof Point)).toHaveLength(1);
  });

  test("get no extra callback arguments", async () => {
    const numbers = sc.parallelize(["10", "10", "11"], 3).map(Number.parseInt);
    expect(await numbers.collect()).toEqual([10, 10, 11]);
    expect([
      await numbers.reduce(Math.max),
      await numbers.fold(0, Math.max),
      await numbers.treeReduce(Math.max),
    ]).toEqual([11, 11, 11]);
  });

  test("never share a mutable zero", async () => {
    const zero = [];
    const push = (all, x) => (all.push(x) ? all : all);
    const pairs = sc.parallelize(
      [
        ["a", 1],
        ["b", 2],
        ["a", 3],
      ],
      1,
    );
    expect((await pairs.aggregateByKey(zero, push, (a, b) => a.concat(b)).collect()).sort()).toEqual([
      ["a", [1, 3]],
      ["b", [2]],
    ]);
    expect(await sc.range(0, 4, 1, 4).aggregate(zero, push, (a, b) => b.reduce(push, a))).toEqual([0, 1, 2, 3]);
    expect(zero).toEqual([]);
  });

  test("may be one object that a generator reuses, as far as the next operator", async () => {
    const reused = sc.range(0, 9, 1, 1).mapPartitions(function* (all) {
      const row = { value: 0 };
      for (row.value of all) yield row;
    });
    expect(await reused.map((row) => row.value).sum()).toBe(36);
  });

  test("are counted into a Map that looks keys up by value", async () => {
    expect(await sc.parallelize(["a", "a"]).countByValue()).toStrictEqual(new Map([["a", 2]]));
    expect((await sc.parallelize([[1], [1]]).countByValue()).get([1])).toBe(2);
  });

  test("are captured when the action is called", async () => {
    const data = [1];
    const factor = { by: 2 };
    const rdd = sc.parallelize(data).map((x) => x * factor.by);
    data.push(2);
    const result = rdd.collect();
    factor.by = 3;
    expect(await result).toEqual([2]);
  });
});

describe("partitioning", () => {
  class ByParity extends Partitioner {
    numPartitions = 2;
    getPartition(key) {
      return key % 2;
    }
  }
  const pairs = () => sc.range(0, 6, 1, 3).map((i) => [i, i]);

  test("a custom partitioner places keys", async () => {
    expect(await pairs().partitionBy(new ByParity()).keys().glom().collect()).toEqual([
      [0, 2, 4],
      [1, 3, 5],
    ]);
  });

  test("range partitions are even and ordered", async () => {
    const keys = sc.range(0, 40_000, 1, 3).map((i) => [(i * 7919) % 40_000, 0]);
    const parts = await keys.partitionBy(new RangePartitioner(4, keys)).keys().glom().collect();
    for (const part of parts) expect(Math.abs(part.length - 10_000)).toBeLessThan(2000);
    for (const index of [1, 2, 3]) expect(Math.min(...parts[index])).toBeGreaterThan(Math.max(...parts[index - 1]));
  });

  test("co-partitioned inputs are not shuffled again, and finished map stages are reused", async () => {
    const { sc, events } = ownContext();
    const side = () =>
      sc
        .range(0, 6, 1, 3)
        .map((i) => [i, i])
        .partitionBy(new HashPartitioner(4));
    const joined = side().join(side().mapValues((v) => v + 1));
    expect([await joined.count(), await joined.lookup(2)]).toEqual([6, [[2, 3]]]);
    const stages = await events("StageCompleted");
    expect(stages.map((stage) => stage["Stage Info"]["Number of Tasks"])).toEqual([3, 3, 4, 1]);
  });

  test("toDebugString shows shuffles and the user's lines", () => {
    expect(
      pairs()
        .reduceByKey(Math.max, 2)
        .toDebugString()
        .replace(/\[\d+\]|:\d+/g, "")
        .split("\n"),
    ).toEqual([
      "(2) ShuffledRDD at reduceByKey at behaviour.test.ts []",
      " +-(3) MapPartitionsRDD at map at behaviour.test.ts []",
      "    |  ParallelCollectionRDD at range at behaviour.test.ts []",
    ]);
  });
});

describe("laziness", () => {
  test("take computes no record past the last", async () => {
    const risky = sc.range(0, 100, 1, 4).map((i) => (i < 5 ? i : undefined.boom));
    expect(await risky.take(5)).toEqual([0, 1, 2, 3, 4]);
  });

  test("take ends an endless partition", async () => {
    const endless = sc.range(0, 1, 1, 1).mapPartitions(async function* () {
      for (let i = 0; ; i++) yield i;
    });
    expect(await endless.take(3)).toEqual([0, 1, 2]);
  });

  test("toLocalIterator computes a partition only when it is reached", async () => {
    const seen = sc.accumulator(0);
    for await (const i of sc
      .range(0, 40, 1, 4)
      .filter(() => !seen.add(1))
      .toLocalIterator())
      if (i === 15) break;
    expect(seen.value).toBe(20);
  });

  test("mapAsync keeps as many calls in flight as asked", async () => {
    const state = { inFlight: 0 };
    const call = async () => {
      const now = ++state.inFlight;
      await new Promise(setImmediate);
      state.inFlight--;
      return now;
    };
    expect(await sc.range(0, 50, 1, 1).mapAsync(call, { concurrency: 7 }).max()).toBe(7);
  });
});

describe("sampling", () => {
  const numbers = () => sc.range(0, 20_000, 1, 3);

  test.each([
    [false, 0.1],
    [true, 1.5],
  ])("sample(%s, %d) has the right size and follows its seed", async (replace, fraction) => {
    const [a, b, c] = await Promise.all([1, 1, 2].map((seed) => numbers().sample(replace, fraction, seed).collect()));
    expect(a.length / 20_000 / fraction).toBeCloseTo(1, 1);
    expect(a).toEqual(b);
    expect(a).not.toEqual(c);
  });

  test("takeSample gives exactly the number asked", async () => {
    expect(new Set(await numbers().takeSample(false, 500, 1)).size).toBe(500);
    expect((await sc.range(3).takeSample(false, 9, 1)).sort()).toEqual([0, 1, 2]);
    expect(await sc.range(3).takeSample(true, 9, 1)).toHaveLength(9);
  });

  test("sampleByKey uses each key's fraction", async () => {
    const counts = await numbers()
      .keyBy((i) => i % 2)
      .sampleByKey(false, { 0: 1, 1: 0 }, 1)
      .countByKey();
    expect([...counts]).toEqual([[0, 10_000]]);
  });
});

describe("a deep lineage", () => {
  test.each([
    ["map", (rdd) => rdd.map((x) => x + 1), [5000, 5001]],
    [
      "mapPartitions",
      (rdd) =>
        rdd.mapPartitions(function* (all) {
          for (const x of all) yield x + 1;
        }),
      [5000, 5001],
    ],
    ["union", (rdd) => rdd.union(sc.emptyRDD()), [0, 1]],
  ])("of 5,000 %s steps finishes", async (_, step, expected) => {
    let rdd = sc.range(0, 2, 1, 2);
    for (let i = 0; i < 5000; i++) rdd = step(rdd);
    expect(await rdd.collect()).toEqual(expected);
  });
});

describe("mistakes", () => {
  test.each([
    ["NOT_A_PAIR", () => sc.parallelize(["ab"]).reduceByKey(Math.max).count()],
    ["NOT_A_NUMBER", () => sc.parallelize(["1"]).sum()],
    [
      "NOT_ITERABLE",
      () =>
        sc
          .range(2)
          .flatMap((x) => x + 1)
          .count(),
    ],
    [
      "NOT_ITERABLE",
      () =>
        sc
          .range(2)
          .mapPartitions(() => {})
          .count(),
    ],
    ["EMPTY_RDD", () => sc.emptyRDD().reduce(Math.max)],
    ["EMPTY_RDD", () => sc.range(0).first()],
    ["UNEQUAL_ZIP", () => sc.range(0, 4, 1, 2).zip(sc.range(0, 4, 1, 3))],
    [
      "UNEQUAL_ZIP",
      () =>
        sc
          .range(0, 4, 1, 2)
          .zip(sc.range(0, 5, 1, 2))
          .count(),
    ],
    [
      "BAD_PARTITIONER",
      () =>
        sc
          .range(4)
          .keyBy((x) => x)
          .partitionBy({ numPartitions: 2, getPartition: (k) => k })
          .count(),
    ],
    ["INVALID_ARGUMENT", () => sc.range(4).filter(async () => false)],
    ["INVALID_ARGUMENT", () => sc.range(4).repartition(0)],
    ["INVALID_ARGUMENT", () => sc.range(4).sample(false, 2)],
    ["INVALID_ARGUMENT", () => sc.range(4).sortBy((x) => x, 4)],
    ["INVALID_ARGUMENT", () => sc.range(4).cache().persist("DISK_ONLY")],
    ["INVALID_ARGUMENT", () => new SparkContext({ mastr: "local" })],
    ["INVALID_SETTING", () => new SparkContext({ conf: { "spark.executor.memory": "1.5g" } })],
    [
      "RECORD_NOT_SERIALIZABLE",
      () =>
        sc
          .range(2)
          .map(() => () => 1)
          .collect(),
    ],
    [
      "DRIVER_ONLY",
      () =>
        sc
          .range(2)
          .map(() => sc.range(1))
          .count(),
    ],
  ])("%s (%#)", async (expected, attempt) => {
    await expect((async () => attempt())()).rejects.toEqual(code(expected));
  });

  test("an exception keeps its code", async () => {
    await expect(
      sc
        .range(2)
        .map(() => new URL("nonsense"))
        .count(),
    ).rejects.toEqual(code("ERR_INVALID_URL"));
  });

  test("an exception keeps its name, and the user's file", async () => {
    const error = await sc
      .range(2)
      .map(() => new Array(-1))
      .count()
      .catch((thrown) => thrown);
    expect(error.name).toBe("RangeError");
    expect(error.stack).toMatch(/behaviour\.test\.ts:\d+/);
  });

  test.each([
    ["in one task", 1],
    ["in total", 20],
  ])("results past maxResultSize %s are refused", async (_, partitions) => {
    const { sc } = ownContext({ "spark.driver.maxResultSize": "100k" });
    await expect(sc.range(0, 100_000, 1, partitions).collect()).rejects.toEqual(code("RESULT_TOO_LARGE"));
    expect(await sc.range(3).collect()).toEqual([0, 1, 2]);
  });

  test("a stopped context refuses work, and fails what was running", async () => {
    const { sc } = ownContext();
    const running = expect(sc.range(2).foreach(() => new Promise(() => {}))).rejects.toEqual(code("CONTEXT_STOPPED"));
    await sc.stop();
    await running;
    await expect(sc.range(2).count()).rejects.toEqual(code("CONTEXT_STOPPED"));
  });
});

test("TaskContext describes the task, and its listeners run at the end", async () => {
  const closed = sc.accumulator(0);
  const described = sc.range(0, 2, 1, 2).map(() => {
    const task = TaskContext.get().addTaskCompletionListener(() => closed.add(1));
    return [task.partitionId(), task.numPartitions(), task.attemptNumber(), task.stageAttemptNumber()];
  });
  expect(await described.collect()).toEqual([
    [0, 2, 0, 0],
    [1, 2, 0, 0],
  ]);
  expect([closed.value, TaskContext.get()]).toEqual([2, undefined]);
});

test("a synchronous loop can ask whether its task was cancelled", async () => {
  const folder = scratchFolder();
  const counted = sc.range(0, 1, 1, 1).foreach(() => {
    writeFileSync(`${folder}/began`, String(TaskContext.get().isInterrupted()));
    while (!TaskContext.get().isInterrupted());
    writeFileSync(`${folder}/noticed`, "");
  });
  await expect.poll(() => readFileSync(`${folder}/began`, "utf8"), { timeout: 30_000 }).toBe("false");
  sc.cancelAllJobs();
  await expect(counted).rejects.toEqual(code("JOB_CANCELLED"));
  await expect.poll(() => readdirSync(folder), { timeout: 30_000 }).toContain("noticed");
});

test("SparkConf keeps the first of two setIfMissing, and names executors' variables as Spark does", () => {
  const conf = new SparkConf().setIfMissing("spark.task.cpus", 2).setIfMissing("spark.task.cpus", 3);
  expect(conf.setExecutorEnv("TZ", "UTC").getAll()).toEqual([
    ["spark.task.cpus", "2"],
    ["spark.executorEnv.TZ", "UTC"],
  ]);
});

describe("zipWithIndex's count", () => {
  test("skips the sort and the maps after it", async () => {
    const [mapped, compared] = [sc.accumulator(0), sc.accumulator(0)];
    const counting = (total) => (a, b) => {
      if (TaskContext.get()) total.add(1);
      return a - b;
    };
    const keys = (total) =>
      sc
        .range(0, 100, 1, 4)
        .map((n) => [(n * 37) % 100, null])
        .repartitionAndSortWithinPartitions(new HashPartitioner(2), true, counting(total))
        .keys();
    const ranked = keys(compared)
      .map((key) => {
        mapped.add(1);
        return key;
      })
      .zipWithIndex();
    expect(await ranked.collect()).toEqual(Array.from({ length: 100 }, (_, i) => [i < 50 ? 2 * i : 2 * i - 99, i]));
    const inOneSort = sc.accumulator(0);
    await keys(inOneSort).count();
    expect([mapped.value, compared.value]).toEqual([100, inOneSort.value]);
  });

  test("does not skip a filter", async () => {
    const odd = sc.range(0, 6, 1, 3).sortBy((n) => -n);
    expect(
      await odd
        .filter((n) => n % 2 === 1)
        .zipWithIndex()
        .collect(),
    ).toEqual([
      [5, 0],
      [3, 1],
      [1, 2],
    ]);
  });
});
