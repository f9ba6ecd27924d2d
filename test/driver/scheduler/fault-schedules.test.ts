import assert from "node:assert/strict";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Driver, narrow, range, shuffled, source } from "./harness.js";

const number = fc.nat(1000);
const weights = { end: 12, wait: 4, submit: 3, grant: 3, fail: 2, cache: 2, lose: 1, unreadable: 1, cancel: 1 };
const kinds = [...Object.entries(weights).flatMap(([kind, n]) => Array(n).fill(kind)), "disconnect", "drain", "clean"];

function buildRdds(shapes) {
  const rdds = [source(4, { preferredHosts: (partition) => [`host-${partition}`] })];
  for (const [kind, a, b] of shapes) {
    const parents = [rdds[a % rdds.length], rdds[b % rdds.length]].slice(0, 1 + (kind % 2));
    rdds.push(kind % 4 < 2 ? narrow(...parents) : shuffled(4, ...parents));
  }
  return rdds;
}

/** A cluster that follows the core's commands, and whose tasks succeed only if their input really exists. */
class World {
  executors = 0;
  jobs = new Map();

  constructor(properties, rdds) {
    this.driver = new Driver(properties);
    this.rdds = rdds;
  }

  missingInput(rdd, partition) {
    const { core } = this.driver;
    if (core.blockLocations(rdd.id, partition).length > 0) return undefined;
    for (const { kind, parent, shuffleId } of rdd.dependencies) {
      const mapIndex = kind === "shuffle" ? range(4).find((each) => !core.mapOutputs(shuffleId)[each]) : undefined;
      if (mapIndex !== undefined) return [shuffleId, mapIndex];
      const missing = kind === "narrow" && this.missingInput(parent, partition);
      if (missing) return missing;
    }
  }

  end(task) {
    const missing = this.missingInput(task.rdd, task.partition);
    if (missing) this.driver.failFetch(task, ...missing);
    else this.driver.end(task);
  }

  grant(seed) {
    const { executors, target } = this.driver.core.progress();
    const options = { host: `host-${seed % 3}`, shuffleService: seed % 2 === 0 };
    if (executors < target) this.driver.register(`${this.executors++}`, options);
  }

  step(kind, a, b) {
    const { driver } = this;
    const task = driver.tasks[a % driver.tasks.length];
    const rdd = this.rdds[a % this.rdds.length];
    const executorId = `${a % (this.executors + 1)}`;
    const shuffleId = rdd.dependencies[0]?.shuffleId;
    const read = task?.rdd.dependencies[0]?.shuffleId;
    if (kind === "end" && task) this.end(task);
    if (kind === "fail" && task) driver.fail(task);
    if (kind === "unreadable" && read !== undefined) driver.failFetch(task, read, b % 4);
    if (kind === "cache" && task)
      driver.cache(task.rdd, task.partition, task.executorId, b % 2 ? task.slot : undefined);
    if (kind === "wait") driver.wait(b * 3);
    if (kind === "grant") this.grant(a);
    if (kind === "submit") this.jobs.set(driver.submit(rdd, range(b % 5)), range(b % 5));
    if (kind === "cancel") driver.cancel(b % 8);
    if (kind === "lose") driver.lose(executorId, { causedByApp: b % 2 === 0, hostLost: b % 3 === 0 });
    if (kind === "disconnect") driver.send({ type: "executorDisconnected", executorId });
    if (kind === "drain") driver.send({ type: "executorDraining", executorId, reason: "maintenance" });
    if (kind === "clean" && shuffleId !== undefined) driver.send({ type: "shuffleRemoved", shuffleId });
    this.check();
  }

  check() {
    const { tasks, core } = this.driver;
    const { runningTasks, backlog, stages } = core.progress();
    assert.equal(new Set(tasks.map((task) => `${task.executorId}/${task.slot}`)).size, tasks.length);
    assert.equal(runningTasks, tasks.length);
    // Every unfinished task of a running stage either waits or runs.
    assert(backlog + runningTasks >= stages.reduce((sum, s) => sum + s.total - s.done, 0));
  }

  /** With the faults over, everything must end. */
  settle() {
    const { driver } = this;
    for (let round = 0; round < 500 && driver.ended.size < this.jobs.size; round++) {
      this.grant(round);
      for (const task of driver.tasks) this.end(task);
      driver.wait(1000);
    }
    driver.finishAll();
    driver.wait(1e8);
  }
}

test("under any faults every job ends once, and one that succeeds has each result exactly once", () => {
  const scenario = fc.record({
    shapes: fc.array(fc.tuple(number, number, number), { minLength: 2, maxLength: 6 }),
    steps: fc.array(fc.tuple(fc.constantFrom(...kinds), number, number), {
      minLength: 60,
      maxLength: 150,
      size: "max",
    }),
    properties: fc.record({
      "spark.dynamicAllocation.enabled": fc.boolean(),
      "spark.dynamicAllocation.executorIdleTimeout": fc.constantFrom("0s", "2s"),
      "spark.speculation": fc.boolean(),
      "spark.speculation.quantile": fc.constant(0.25),
      "spark.speculation.multiplier": fc.constant(1),
      "spark.excludeOnFailure.enabled": fc.boolean(),
      "spark.executor.instances": fc.constant(3),
      "spark.executor.cores": fc.constantFrom(1, 2),
    }),
  });
  const outcomes = { succeeded: 0, failed: 0 };
  const property = fc.property(scenario, ({ shapes, steps, properties }) => {
    const world = new World(properties, buildRdds(shapes));
    const { driver } = world;
    for (const step of steps) world.step(...step);
    world.settle();

    expect(
      driver
        .sent("endJob")
        .map(({ jobId }) => jobId)
        .sort((a, b) => a - b),
    ).toEqual([...world.jobs.keys()]);
    const results = driver.sent("acceptTask").flatMap(({ task }) => (task.shuffleId === undefined ? task : []));
    for (const [jobId, partitions] of world.jobs) {
      const outcome = driver.ended.get(jobId) === "succeeded" ? "succeeded" : "failed";
      outcomes[outcome]++;
      const accepted = results.filter((task) => task.jobId === jobId).map((task) => task.partition);
      if (outcome === "succeeded") expect(accepted.sort()).toEqual(partitions);
    }
    expect(driver.events("stageCompleted")).toHaveLength(driver.events("stageSubmitted").length);
    expect(driver.core.progress()).toMatchObject({ stages: [], backlog: 0, runningTasks: 0 });
    expect(driver.core.nextDeadline()).toBeUndefined();
  });
  fc.assert(property, { seed: 1, numRuns: Number(process.env.FAULT_SCHEDULES ?? 200) });
  expect(outcomes.succeeded).toBeGreaterThan(5 * outcomes.failed);
});
