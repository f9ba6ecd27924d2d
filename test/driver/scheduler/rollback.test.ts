import fc from "fast-check";
import { expect, test } from "vitest";
import { driverWith, narrow, shuffled, shuffleOf, source } from "./harness.js";

const wrote = (checksum) => ({ kind: "success", checksum });
const persisted = (rdd) => ({ ...rdd, storageLevel: { ...rdd.storageLevel, useMemory: true } });

/** Runs the stage that reads `input` until one task has finished, one runs, and one has lost map output 2. */
function loseInput(driver, input) {
  for (const task of driver.tasks) driver.end(task, wrote(1));
  const [done, running, unlucky] = driver.tasks;
  driver.end(done, wrote(1));
  driver.failFetch(unlucky, shuffleOf(input), 2);
  driver.wait(200);
  return { running, rerun: driver.tasks.at(-1) };
}

const acceptedOf = (driver, stageId) =>
  driver.sent("acceptTask").flatMap(({ task }) => (task.stageId === stageId ? task.partition : []));

test.each([
  { reader: "result", checksum: 1, accepted: [0, 1, 2] },
  { reader: "result", checksum: 2, accepted: [0, 0, 1, 2] },
  { reader: "map", checksum: 1, accepted: [0, 1, 2] },
  { reader: "map", checksum: 2, accepted: [0, 0, 1, 2] },
])("lost output 1 comes back as $checksum: a $reader stage accepts $accepted", ({ reader, checksum, accepted }) => {
  const driver = driverWith(3);
  const input = shuffled(3, source(3));
  const job = driver.submit(reader === "map" ? shuffled(1, input) : input);
  const { running, rerun } = loseInput(driver, input);
  driver.end(rerun, wrote(checksum));
  expect(driver.end(running).some(({ type }) => type === "acceptTask")).toBe(checksum === 1);
  driver.finishAll();
  expect(acceptedOf(driver, 1).sort()).toEqual(accepted);
  expect(driver.ended.get(job)).toBe("succeeded");
});

test("shuffles that earlier jobs made from the changed output are forgotten, however far down", () => {
  const driver = driverWith(3);
  const input = shuffled(3, source(3));
  const child = shuffled(1, input);
  const [grandchild, unrelated] = [shuffled(1, child), shuffled(1, source(1))];
  for (const rdd of [grandchild, unrelated]) driver.submit(rdd);
  while (driver.tasks.length > 0) driver.end(driver.tasks[0], wrote(1));
  driver.submit(input, [0]);
  const [{ executorId: bystander }] = driver.core.mapOutputs(shuffleOf(unrelated));
  const lost = driver.core.mapOutputs(shuffleOf(input)).findIndex(({ executorId }) => executorId !== bystander);
  driver.failFetch(driver.tasks[0], shuffleOf(input), lost);
  driver.wait(200);
  while (driver.tasks.length > 0) driver.end(driver.tasks[0], wrote(2));
  const kept = [child, grandchild, unrelated].map((rdd) => driver.core.mapOutputs(shuffleOf(rdd)).some(Boolean));
  expect(kept).toEqual([false, false, true]);
});

test("partitions persisted from it are dropped after the last stale task has ended, and before any new one begins", () => {
  const driver = driverWith(3);
  const input = shuffled(3, source(3));
  const [stale, independent] = [persisted(narrow(input)), persisted(narrow(source(3)))];
  const job = driver.submit(narrow(stale, independent));
  const { running, rerun } = loseInput(driver, input);
  driver.end(rerun, wrote(2));
  driver.wait(5000);
  expect(driver.tasks).toEqual([running]);
  driver.cache(stale, running.partition, running.executorId);
  const commands = driver.end(running).filter(({ type }) => type !== "emit");
  expect(commands.slice(0, 2)).toMatchObject([{ type: "dropBlocks", rddId: stale.id }, { type: "launchTask" }]);
  expect(driver.core.blockLocations(stale.id, running.partition)).toEqual([]);
  driver.finishAll();
  expect(driver.ended.get(job)).toBe("succeeded");
});

/** Every run of a map task writes something else. Each piece of data knows which runs went into it. */
class RandomWorld {
  driver = driverWith(3, { "spark.task.maxFailures": 1000, "spark.stage.maxConsecutiveAttempts": 1000 });
  executors = 3;
  outputs = new Map();
  blocks = new Map();
  results = new Map();

  /** The map runs behind a partition, as "shuffle/partition=task". Throws the arguments of a failed fetch. */
  read(rdd, task) {
    const { core } = this.driver;
    const key = `${rdd.id}/${task.partition}`;
    if (core.blockLocations(rdd.id, task.partition).length > 0) return this.blocks.get(key);
    const runs = rdd.dependencies.flatMap(({ kind, parent, shuffleId }) =>
      kind === "narrow"
        ? this.read(parent, task)
        : [0, 1, 2].flatMap((mapIndex) => {
            const output = core.mapOutputs(shuffleId)[mapIndex];
            if (!output) throw [shuffleId, mapIndex];
            return [`${shuffleId}/${mapIndex}=${output.taskId}`, ...this.outputs.get(output.taskId)];
          }),
    );
    if (rdd.storageLevel.useMemory) {
      this.blocks.set(key, runs);
      this.driver.cache(rdd, task.partition, task.executorId);
    }
    return [...new Set(runs)];
  }

  end(task) {
    try {
      this.outputs.set(task.taskId, this.read(task.rdd, task));
    } catch (missing) {
      return this.driver.failFetch(task, ...missing);
    }
    const isAccepted = this.driver.end(task, wrote(task.taskId)).some(({ type }) => type === "acceptTask");
    if (isAccepted && task.shuffleId === undefined)
      this.results.set(`${task.jobId}/${task.partition}`, this.outputs.get(task.taskId));
  }

  replaceExecutor(seed) {
    this.driver.lose(this.driver.core.executorIds()[seed % 3]);
    this.driver.register(`${++this.executors}`);
  }
}

test("under any losses every job succeeds, and no result mixes two runs of one map task", () => {
  const steps = fc.array(fc.tuple(fc.nat(19), fc.nat(99)), { minLength: 80, maxLength: 80, size: "max" });
  let rollbacks = 0;
  const property = fc.property(steps, (steps) => {
    const world = new RandomWorld();
    const { driver } = world;
    const first = shuffled(3, source(3));
    const cached = persisted(narrow(first));
    const second = shuffled(3, cached);
    const rdds = [first, cached, second, narrow(second, cached), shuffled(3, second, first)];
    for (const [kind, seed] of steps) {
      if (kind < 2) driver.submit(rdds[seed % rdds.length]);
      else if (kind === 2) world.replaceExecutor(seed);
      else if (driver.tasks.length === 0) driver.wait(3000);
      else world.end(driver.tasks[seed % driver.tasks.length]);
    }
    for (let round = 0; round < 500 && driver.ended.size < driver.nextJobId; round++) {
      for (const task of driver.tasks) world.end(task);
      driver.wait(3000);
    }
    rollbacks += driver.sent("shufflesChanged").length;
    for (let job = 0; job < driver.nextJobId; job++) {
      expect(driver.ended.get(job)).toBe("succeeded");
      const runs = new Set([0, 1, 2].flatMap((partition) => world.results.get(`${job}/${partition}`)));
      expect(new Set([...runs].map((run) => run.split("=")[0])).size).toBe(runs.size);
    }
  });
  fc.assert(property, { seed: 1, numRuns: Number(process.env.FAULT_SCHEDULES ?? 100) });
  expect(rollbacks).toBeGreaterThan(50);
});
