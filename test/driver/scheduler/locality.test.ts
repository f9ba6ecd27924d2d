import { expect, test } from "vitest";
import { Driver, driverWith, narrow, source } from "./harness.js";

const starts = (driver) => driver.events("taskStarted").map(({ time, task }) => [time, task.executorId, task.locality]);

test("tasks are spread over executors", () => {
  const driver = driverWith(3, { "spark.executor.cores": 4 });
  driver.submit(source(6));
  expect(driver.tasks.map((task) => `${task.executorId}/${task.slot}`).join(" ")).toBe("1/0 2/0 3/0 1/1 2/1 3/1");
});

test("a task goes to the slot that has cached its input", () => {
  const driver = driverWith(2, { "spark.executor.cores": 4 });
  const rdd = source(2);
  driver.cache(rdd, 0, "2", 3);
  driver.cache(rdd, 1, "1", 2);
  driver.submit(narrow(narrow(rdd)));
  expect(driver.tasks).toMatchObject([
    { partition: 0, executorId: "2", slot: 3 },
    { partition: 1, executorId: "1", slot: 2 },
  ]);
});

test.each([
  { wait: "3s", times: [0, 3000, 3000, 6000] },
  { wait: "0", times: [0, 0, 0, 0] },
])("with a wait of $wait, tasks move from the slot to its executor, its host and then anywhere", ({ wait, times }) => {
  const driver = new Driver({ "spark.locality.wait": wait });
  driver.register("far", { host: "b" });
  driver.register("near", { host: "a" });
  driver.register("holder", { host: "a", cores: 2 });
  const rdd = source(4);
  for (const partition of [0, 1, 2, 3]) driver.cache(rdd, partition, "holder", 1);
  driver.submit(rdd);
  driver.wait(60_000);
  expect(starts(driver)).toEqual([
    [times[0], "holder", "PROCESS_LOCAL"],
    [times[1], "holder", "PROCESS_LOCAL"],
    [times[2], "near", "NODE_LOCAL"],
    [times[3], "far", "ANY"],
  ]);
  expect(driver.core.nextDeadline()).toBeUndefined();
});

test("a freed slot takes its own task before an earlier one", () => {
  const driver = driverWith(2);
  driver.submit(source(4, { preferredHosts: (partition) => [partition % 2 ? "host-2" : "host-1"] }));
  expect(driver.core.nextDeadline()).toBeUndefined();
  driver.end(driver.tasks[1]);
  expect(driver.tasks[1]).toMatchObject({ partition: 3, executorId: "2" });
});

test("a later job uses the slots that an earlier one passes over", () => {
  const driver = driverWith(2);
  driver.submit(source(2, { preferredHosts: () => ["host-1"] }));
  driver.submit(source(1));
  expect(driver.tasks.map((task) => task.jobId)).toEqual([0, 1]);
});

test("nothing waits for a host without executors, or for an executor that is leaving", () => {
  const driver = driverWith(3, { "spark.locality.wait": "1h" });
  driver.submit(source(1, { preferredHosts: () => ["elsewhere"] }));
  const rdd = source(1);
  driver.cache(rdd, 0, "1", 0);
  driver.submit(rdd);
  expect(driver.tasks).toHaveLength(1);
  driver.send({ type: "executorDraining", executorId: "1", reason: "maintenance" });
  expect(driver.tasks.map((task) => task.executorId)).toEqual(["1", "2"]);
});

test("a draining executor is released once idle, unless it is reprieved first", () => {
  const driver = driverWith(2);
  driver.submit(source(4));
  for (const executorId of ["1", "2"]) driver.send({ type: "executorDraining", executorId, reason: "preemption" });
  driver.send({ type: "executorReprieved", executorId: "2" });
  expect(driver.released).toEqual([]);
  driver.finishWave();
  expect(driver.released).toEqual(["1"]);
  expect(driver.tasks.map((task) => task.executorId)).toEqual(["2"]);
});

test("hints are sent when they change while executors are still to come", () => {
  const driver = driverWith(1);
  const rdd = source(3, { preferredHosts: (partition) => [["a"], ["a", "b"], []][partition] });
  driver.submit(rdd);
  const hints = { total: 2, localityAwareTasks: 2, tasksByHost: { a: 2, b: 1 }, excludedHosts: [] };
  expect(driver.sent("setTarget").at(-1).target).toEqual(hints);
  driver.register("2");
  driver.finishAll();
  driver.submit(rdd);
  expect(driver.targets).toEqual([2, 2]);
});
