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
