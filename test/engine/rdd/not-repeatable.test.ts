import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { StorageLevel, TaskContext } from "heddle";
import { afterAll, expect, test } from "vitest";
import { sharedContext } from "../../support/context.js";
import { scratchFolder } from "../../support/scratch.js";

const SIZE = 4000;
const localDir = mkdtempSync(join(tmpdir(), "heddle-test-"));
afterAll(() => rmSync(localDir, { recursive: true, force: true }));
// One slot, so that partitions are read in order.
const sc = sharedContext({ "spark.local.dir": localDir }, "local[1,2]");
const refusal = expect.objectContaining({ code: "NOT_REPEATABLE" });

const files = (pattern) =>
  readdirSync(localDir, { recursive: true }).flatMap((path) => (pattern.test(path) ? join(localDir, path) : []));

function loseMapOutput() {
  for (const path of files(/\.data$/)) rmSync(path, { force: true });
}

/** Numbers in four partitions. The shuffle that brought them is lost once, when partition 1 has been read. */
function scattered(keyOf = () => Math.floor(Math.random() * 4)) {
  const once = join(scratchFolder({ once: "" }), "once");
  return sc
    .range(0, SIZE, 1, 3)
    .keyBy(keyOf)
    .partitionBy(4)
    .values()
    .mapPartitions((numbers) => {
      const all = [...numbers];
      if (TaskContext.get().partitionId() === 1 && readFileSync(once, "utf8") === "") {
        writeFileSync(once, "done");
        loseMapOutput();
      }
      return all;
    });
}

function expectEachOnce(numbers) {
  expect([numbers.length, new Set(numbers).size]).toEqual([SIZE, SIZE]);
}

test.each([
  ["collected", (rdd) => rdd.collect()],
  ["shuffled again", (rdd) => rdd.repartition(2).collect()],
  ["cached", (rdd) => rdd.cache().collect()],
  ["persisted on disk", (rdd) => rdd.persist(StorageLevel.DISK_ONLY).collect()],
  ["saved", (rdd, out) => rdd.saveAsTextFile(out).then(() => sc.textFile(out).collect())],
])("records with random keys whose shuffle is lost half read are %s once each", async (_, read) => {
  expectEachOnce(await read(scattered(), join(scratchFolder(), "out")));
});

test("what cannot be rolled back fails, and only if the output really changed", async () => {
  const counted = async (rdd) => {
    const seen = sc.accumulator(0);
    await rdd.foreach((n) => seen.add(n));
    return seen.value;
  };
  await expect(counted(scattered())).rejects.toEqual(refusal);
  await expect(scattered().take(SIZE)).rejects.toEqual(refusal);
  expect(await counted(scattered((n) => n % 4))).toBe((SIZE * (SIZE - 1)) / 2);
  expectEachOnce(await scattered((n) => n % 4).take(SIZE));
});

test("output that repeats has the same checksum in a thread that has done other work", async () => {
  class Point {
    constructor(readonly x: number) {}
  }
  const keyOf = (n) => [`k${n % 50}`, new Point(n % 7), { day: new Date(n % 3) }, BigInt(n % 5)];
  expectEachOnce(await scattered(keyOf).take(SIZE));
});

test.each([1, -1])("zipWithIndex refuses a partition whose size has changed by %d since it was counted", async (by) => {
  const size = join(scratchFolder({ size: "5" }), "size");
  const numbered = sc
    .range(0, 20, 1, 2)
    .filter((n) => n % 10 < Number(readFileSync(size, "utf8")))
    .zipWithIndex();
  expect(await numbered.count()).toBe(10);
  writeFileSync(size, String(5 + by));
  await expect(numbered.collect()).rejects.toEqual(refusal);
});

test("a damaged persisted partition is computed again", async () => {
  const before = new Set(files(/blocks/));
  const numbers = sc.range(0, SIZE, 1, 1).persist(StorageLevel.DISK_ONLY);
  await numbers.count();
  const path = files(/blocks\/.+\/.+/).find((each) => !before.has(each));
  writeFileSync(
    path,
    readFileSync(path).map((byte, index) => (index === 20 ? ~byte : byte)),
  );
  expectEachOnce(await numbers.collect());
});
