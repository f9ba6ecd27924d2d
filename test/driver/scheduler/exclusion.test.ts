import { expect, test } from "vitest";
import { driverWith, source } from "./harness.js";

const excluding = { "spark.excludeOnFailure.enabled": true };

/** Runs a job in which every task fails in the executors named. Returns where tasks were launched. */
function runWithBad(driver, bad, tasks) {
  const before = driver.launched.length;
  driver.submit(source(tasks));
  while (driver.tasks.length > 0)
    for (const task of driver.tasks) bad.includes(task.executorId) ? driver.fail(task) : driver.end(task);
  return driver.launched.slice(before).map((task) => task.executorId);
}

test("a task leaves the executor where it failed, and the host after two failures", () => {
  const driver = driverWith(3, excluding, { host: "one" });
  expect(runWithBad(driver, ["1", "2"], 1)).toEqual(["1", "2"]);
  driver.register("4");
  expect(driver.tasks).toMatchObject([{ executorId: "4" }]);
});

test("two failed tasks exclude an executor from the stage, and then from all stages for an hour", () => {
  const driver = driverWith(2, excluding);
  expect(runWithBad(driver, ["1"], 10).filter((id) => id === "1")).toHaveLength(2);
  expect(driver.events("excluded")).toMatchObject([{ executorId: "1", until: 3_600_000 }]);
  driver.submit(source(2));
  driver.wait(3_599_999);
  expect(driver.tasks).toMatchObject([{ executorId: "2" }]);
  driver.wait(1);
  expect(driver.tasks).toHaveLength(2);
});

test("the manager is told of a host with two excluded executors", () => {
  const driver = driverWith(2, { ...excluding, "spark.executor.instances": 4 }, { host: "bad" });
  driver.register("3");
  runWithBad(driver, ["1", "2"], 20);
  expect(driver.sent("setTarget").at(-1).target.excludedHosts).toEqual(["bad"]);
  driver.wait(3_600_000);
  expect(driver.sent("setTarget").at(-1).target.excludedHosts).toEqual([]);
});

test("a stage that fails excludes nothing from later ones", () => {
  const driver = driverWith(4, excluding);
  runWithBad(driver, ["1", "2", "3", "4"], 2);
  expect(driver.ended.get(0)).toMatchObject({ name: "TypeError" });
  expect(driver.events("excluded")).toEqual([]);
});

test.each([
  { replacement: true, outcome: "succeeded" },
  {
    replacement: false,
    outcome: expect.objectContaining({ code: "TASK_UNSCHEDULABLE", message: expect.stringMatching(/120 s.*boom/) }),
  },
])("at a fixed size, one executor is given back for a stuck task; another comes: $replacement", (row) => {
  const driver = driverWith(2, excluding);
  runWithBad(driver, ["1", "2"], 1);
  driver.wait(119_999);
  expect(driver.released).toEqual(["1"]);
  if (row.replacement) driver.register("3");
  driver.wait(1);
  driver.finishAll();
  expect(driver.ended.get(0)).toEqual(row.outcome);
});
