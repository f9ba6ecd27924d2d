// One program for every master and deploy mode. It prints the name of each check that passes.
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { SparkContext, SparkFiles, StorageLevel, TaskContext } from "heddle";
import semver from "semver";
import { Money } from "./money.js";

const workDir = process.argv[2];
const sc = new SparkContext({ appName: "conformance" });
const pairs = sc.range(0, 3000, 1, 6).map((i) => [i % 100, i]);
const add = (a, b) => a + b;

const checks = {
  async shuffles() {
    assert.equal(await pairs.reduceByKey(add, 4).values().sum(), 4_498_500);
    assert.deepEqual(
      await pairs
        .sortBy(([, i]) => -i)
        .values()
        .take(2),
      [2999, 2998],
    );
    assert.equal(await pairs.join(pairs.groupByKey(3)).count(), 3000);
    assert.equal(await pairs.repartition(7).distinct().count(), 3000);
  },
  async closures() {
    const wanted = new Set([1, 2]);
    const versions = pairs.filter(([key]) => wanted.has(key)).map(([key]) => semver.inc(`${key}.0.0`, "minor"));
    assert.deepEqual((await versions.distinct().collect()).sort(), ["1.1.0", "2.1.0"]);
  },
  async classes() {
    const totals = pairs.mapValues((i) => new Money(i)).reduceByKey((a, b) => a.plus(b));
    const [total] = await totals.lookup(0);
    assert.ok(total instanceof Money);
    assert.equal(total.cents, 43_500);
  },
  async sharedVariables() {
    const names = sc.broadcast(new Map([[7, "seven"]]));
    const seen = sc.accumulator(0);
    await pairs.foreach(([key]) => seen.add(names.value.has(key) ? 1 : 0));
    assert.equal(seen.value, 30);
  },
  async shippedFiles() {
    const read = sc.range(0, 4, 1, 4).map(() => readFileSync(SparkFiles.get("shipped.txt"), "utf8"));
    assert.deepEqual(await read.distinct().collect(), ["shipped"]);
  },
  async persistence() {
    for (const level of [StorageLevel.MEMORY_ONLY, StorageLevel.MEMORY_AND_DISK_SER_2]) {
      const random = sc.range(0, 8, 1, 8).map(Math.random).persist(level);
      assert.deepEqual(await random.collect(), await random.coalesce(1).collect());
      random.unpersist();
    }
  },
  async retries() {
    const flaky = sc.range(0, 2, 1, 2).map((i) => (TaskContext.get().attemptNumber() === 0 ? assert.fail("once") : i));
    assert.deepEqual(await flaky.collect(), [0, 1]);
  },
  async errors() {
    await assert.rejects(pairs.map(() => JSON.parse("{")).count(), (error) => /program\.ts:\d+/.test(error.stack));
  },
  async checkpoints() {
    sc.setCheckpointDir(join(workDir, "checkpoints"));
    const money = pairs.values().map((i) => new Money(i));
    money.checkpoint();
    await money.saveAsObjectFile(join(workDir, "objects"));
    assert.ok(money.isCheckpointed());
    assert.equal((await sc.objectFile(join(workDir, "objects")).reduce((a, b) => a.plus(b))).cents, 4_498_500);
  },
  async pipes() {
    assert.deepEqual(await sc.parallelize(["a", "b"], 2).pipe("tr a-z A-Z").collect(), ["A", "B"]);
  },
  async files() {
    const output = join(workDir, "output");
    await pairs.values().saveAsTextFile(output);
    assert.equal(readdirSync(output).length, 7);
    assert.equal(await sc.textFile(output).map(Number).sum(), 4_498_500);
  },
};

for (const [name, check] of Object.entries(checks)) {
  await check();
  console.log(name);
}
await sc.stop();
