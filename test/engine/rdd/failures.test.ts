import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { SparkFiles, TaskContext } from "heddle";
import { describe, expect, test, vi } from "vitest";
import { ownContext, sharedContext } from "../../support/context.js";
import { scratchFolder } from "../../support/scratch.js";

const code = (name) => expect.objectContaining({ code: name });
const sc = sharedContext(
  { "spark.executor.memory": "128m", "spark.task.reaper.killTimeout": "50ms", "spark.broadcast.blockSize": "1k" },
  "local[2,2]",
);

describe("a task", () => {
  test("that fails once is tried again, and counted once", async () => {
    const seen = sc.accumulator(5);
    const flaky = sc.range(0, 10, 1, 2).map((i) => {
      seen.add(1);
      if (i === 8 && TaskContext.get().attemptNumber() === 0) throw new Error("once");
      return [i % 2, i];
    });
    expect((await flaky.reduceByKey((a, b) => a + b).collect()).sort()).toEqual([
      [0, 20],
      [1, 25],
    ]);
    expect(seen.value).toBe(15);
  });

  test.each([
    ["TASK_EXITED", () => process.exit(3)],
    [
      "OUT_OF_MEMORY",
      () => {
        for (const all = []; ; ) all.push(new Array(10_000).fill(0));
      },
    ],
  ])("that ends its thread fails with %s, and the next job runs", async (expected, f) => {
    await expect(sc.range(0, 1, 1, 1).foreach(f)).rejects.toEqual(code(expected));
    expect(await sc.range(4).sum()).toBe(6);
  });

  test("that spins can be cancelled, while another job goes on", async () => {
    const started = join(scratchFolder(), "started");
    sc.setJobGroup("spin");
    const spinning = sc.range(0, 1, 1, 1).foreach(() => {
      writeFileSync(started, "");
      for (;;);
    });
    sc.clearJobGroup();
    await vi.waitUntil(() => existsSync(started), 30_000);
    expect(await sc.range(4).sum()).toBe(6);
    sc.cancelJobGroup("spin");
    await expect(spinning).rejects.toEqual(code("JOB_CANCELLED"));

    // Each of these two waits for the other, so both slots must be free again.
    const meeting = scratchFolder();
    await sc.range(0, 2, 1, 2).foreach((i) => {
      writeFileSync(join(meeting, String(i)), "");
      while (!existsSync(join(meeting, String(1 - i))));
    });
  });
});

test.each([
  ["lost", () => ""],
  ["corrupt", (bytes) => bytes.map((byte, index) => (index === 20 ? ~byte : byte))],
])("%s map output is computed again, and its accumulators are not counted again", async (_, damage) => {
  const { sc, files, events } = ownContext();
  const seen = sc.accumulator(0);
  const sums = sc
    .range(0, 1000, 1, 2)
    .filter(() => !seen.add(1))
    .keyBy((i) => i % 100)
    .reduceByKey((a, b) => a + b, 1);
  const before = await sums.collect();
  const path = join(sc.getConf().get("spark.local.dir"), files(/\.data$/)[0]);
  writeFileSync(path, damage(readFileSync(path)));
  expect(await sums.collect()).toEqual(before);
  expect(seen.value).toBe(1000);
  expect((await events("TaskEnd")).map((task) => task["Task End Reason"].Reason)).toContain("FetchFailed");
});

describe("shared variables", () => {
  test("accumulators may be sums, lists or custom", async () => {
    const [big, list] = [sc.accumulator(1n), sc.collectionAccumulator()];
    const letters = sc.accumulator(new Set(), { add: (all, x) => all.add(x), merge: (a, b) => new Set([...a, ...b]) });
    await sc.range(0, 4, 1, 2).foreach((i) => [big.add(BigInt(i)), list.add(i), letters.add("ab"[i % 2])]);
    expect([big.value, list.value.sort(), letters.value]).toEqual([7n, [0, 1, 2, 3], new Set("ab")]);
  });

  test("an accumulator cannot be read in a task", async () => {
    const total = sc.accumulator(0);
    await expect(
      sc
        .range(2)
        .map(() => total.value)
        .count(),
    ).rejects.toEqual(code("DRIVER_ONLY"));
  });

  test("a broadcast arrives in chunks, survives unpersist, and not destroy", async () => {
    const names = sc.broadcast(new Map(Array.from({ length: 2000 }, (_, i) => [i, `name${i}`])));
    const outer = sc.broadcast({ names });
    const lookUp = () =>
      sc
        .parallelize([0, 1999], 2)
        .map((i) => outer.value.names.value.get(i))
        .collect();
    expect(await lookUp()).toEqual(["name0", "name1999"]);
    names.unpersist();
    expect(await lookUp()).toEqual(["name0", "name1999"]);
    outer.destroy();
    await expect(lookUp()).rejects.toEqual(code("BROADCAST_DESTROYED"));
  });

  test("a shipped file is found by name", async () => {
    sc.addFile(join(scratchFolder({ "words.txt": "x".repeat(2048) }), "words.txt"));
    const read = (name) =>
      sc
        .range(0, 2, 1, 2)
        .map(() => readFileSync(SparkFiles.get(name), "utf8").length)
        .collect();
    expect(await read("words.txt")).toEqual([2048, 2048]);
    await expect(read("other.txt")).rejects.toEqual(code("FILE_NOT_SHIPPED"));
  });
});
