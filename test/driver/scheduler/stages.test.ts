import { expect, test } from "vitest";
import { driverWith, narrow, range, shuffled, shuffleOf, source } from "./harness.js";

const mapTasks = (driver) => driver.launched.filter((task) => task.shuffleId !== undefined);

test("a stage starts only when its parents have finished", () => {
  const driver = driverWith(8);
  const joined = shuffled(2, narrow(source(3)), source(1));
  const job = driver.submit(narrow(joined));
  expect(driver.tasks.map((task) => task.stageId)).toEqual([0, 0, 0, 1]);
  for (const task of driver.tasks.slice(1)) driver.end(task);
  expect(driver.tasks).toHaveLength(1);
  driver.finishWave();
  expect(driver.tasks.map((task) => [task.stageId, task.shuffleId])).toEqual([
    [2, undefined],
    [2, undefined],
  ]);
  expect(driver.core.mapOutputs(shuffleOf(joined)).map((output) => output.taskId)).toEqual([0, 1, 2]);
  expect(driver.tasks[0].epoch).toBeGreaterThan(driver.launched[0].epoch);
  driver.finishWave();
  expect(driver.ended.get(job)).toBe("succeeded");
  expect(driver.sent("acceptTask")).toHaveLength(6);
  expect(driver.core.nextDeadline()).toBeUndefined();
});

test("concurrent and later jobs share a map stage", () => {
  const driver = driverWith(2);
  const counts = shuffled(2, source(4));
  driver.submit(counts);
  driver.submit(narrow(counts));
  driver.finishAll();
  driver.submit(counts);
  driver.finishAll();
  expect([...driver.ended.values()]).toEqual(["succeeded", "succeeded", "succeeded"]);
  expect(mapTasks(driver)).toHaveLength(4);
});

test("a removed shuffle is computed again", () => {
  const driver = driverWith(2);
  const counts = shuffled(2, source(4));
  driver.submit(counts);
  driver.finishAll();
  driver.send({ type: "shuffleRemoved", shuffleId: shuffleOf(counts) });
  expect(driver.core.mapOutputs(shuffleOf(counts))).toEqual([]);
  driver.submit(counts);
  driver.finishAll();
  expect(mapTasks(driver)).toHaveLength(8);
});

test.each([
  { name: "all partitions", cached: [0, 1], wanted: [0, 1], maps: 0 },
  { name: "the wanted partition", cached: [1], wanted: [1], maps: 0 },
  { name: "only another partition", cached: [1], wanted: [0], maps: 3 },
])("with $name cached, $maps map tasks run", ({ cached, wanted, maps }) => {
  const driver = driverWith(1);
  const counts = shuffled(2, source(3));
  for (const partition of cached) driver.cache(counts, partition, "1", 0);
  const job = driver.submit(narrow(counts), wanted);
  driver.finishAll();
  expect(driver.ended.get(job)).toBe("succeeded");
  expect(mapTasks(driver)).toHaveLength(maps);
});

test("a job runs only the partitions that it names", () => {
  const driver = driverWith(4);
  const job = driver.submit(source(10), [7, 2, 7]);
  driver.finishAll();
  expect(driver.launched.map((task) => task.partition)).toEqual([7, 2]);
  expect(driver.ended.get(job)).toBe("succeeded");
});

test("empty jobs and empty map stages need no task, and a stray partition is refused", () => {
  const driver = driverWith(1);
  expect(driver.ended.get(driver.submit(shuffled(0, source(2))))).toBe("succeeded");
  expect(driver.ended.get(driver.submit(source(2), [2]))).toMatchObject({ code: "INVALID_ARGUMENT" });
  expect(driver.launched).toEqual([]);
  const job = driver.submit(shuffled(1, source(0)));
  driver.finishWave();
  expect(driver.ended.get(job)).toBe("succeeded");
});

test.each([
  { name: "narrow steps", grow: (rdd) => narrow(rdd), tasks: 1 },
  { name: "narrow diamonds", grow: (rdd) => narrow(narrow(rdd), narrow(rdd)), tasks: 1 },
  { name: "shuffles", grow: (rdd) => shuffled(1, rdd), tasks: 6001 },
  { name: "shuffle diamonds", grow: (rdd) => shuffled(1, rdd, rdd), tasks: 12_001 },
])("a lineage of 6,000 $name runs", ({ grow, tasks }) => {
  const driver = driverWith(1);
  const job = driver.submit(range(6000).reduce(grow, source(1, { preferredHosts: () => ["host-1"] })));
  driver.finishAll();
  expect(driver.ended.get(job)).toBe("succeeded");
  expect(driver.launched).toHaveLength(tasks);
});

test("the oldest job gets a free slot first", () => {
  const driver = driverWith(1);
  driver.submit(shuffled(2, source(1)));
  driver.submit(source(2));
  driver.finishAll();
  expect(driver.launched.map((task) => task.jobId)).toEqual([0, 0, 0, 1, 1]);
});

test("cancelling kills a job's tasks, which keep their slots until they end", () => {
  const driver = driverWith(2);
  const cancelled = driver.submit(shuffled(2, source(5)));
  const next = driver.submit(source(1));
  driver.cancel(cancelled);
  expect(driver.ended.get(cancelled)).toMatchObject({ message: "cancelled" });
  expect(driver.sent("killTask").map((kill) => kill.taskId)).toEqual([0, 1]);
  expect(driver.launched).toHaveLength(2);
  driver.finishAll();
  expect(driver.sent("acceptTask").map(({ task }) => task.jobId)).toEqual([next]);
  expect(driver.cancel(cancelled)).toEqual([]);
});

test("cancelling leaves a stage that another job waits for", () => {
  const driver = driverWith(1);
  const counts = shuffled(1, source(2));
  const first = driver.submit(counts);
  const second = driver.submit(counts);
  driver.cancel(first);
  driver.finishAll();
  expect(driver.sent("killTask")).toEqual([]);
  expect(driver.launched.map((task) => task.jobId)).toEqual([first, second, second]);
  expect(driver.ended.get(second)).toBe("succeeded");
});

test("progress counts the tasks of running stages", () => {
  const driver = driverWith(2);
  driver.submit(source(6));
  driver.end(driver.tasks[0]);
  expect(driver.core.progress()).toEqual({
    stages: [{ stageId: 0, name: "count at job.ts:9", submittedAt: 0, done: 1, running: 2, total: 6 }],
    executors: 2,
    target: 2,
    backlog: 3,
    runningTasks: 2,
  });
});
