import { Driver, shuffled, shuffleOf, source } from "../scheduler/harness.js";

const metricNames =
  `deserializeMs runMs resultBytes inputBytes inputRecords outputBytes outputRecords shuffleLocalBlocks
  shuffleRemoteBlocks shuffleLocalBytes shuffleRemoteBytes shuffleReadRecords fetchWaitMs shuffleWriteBytes
  shuffleWriteRecords shuffleWriteMs memorySpilledBytes diskSpilledBytes`.split(/\s+/);
const metrics = Object.fromEntries(metricNames.map((name) => [name, name.endsWith("Ms") ? 2.5 : 7]));

/** A run under dynamic allocation in which tasks end in every way, one job succeeds and one is cancelled. */
export function sampleRun() {
  const driver = new Driver({ "spark.dynamicAllocation.enabled": true, "spark.dynamicAllocation.maxExecutors": 4 });
  const rdd = shuffled(2, source(4));
  const finishWave = () => {
    driver.wait(100.25);
    for (const task of driver.tasks) driver.end(task, { kind: "success" }, metrics);
  };
  driver.submit(rdd);
  driver.wait(2300);
  for (const id of ["1", "2", "3"]) driver.register(id);
  driver.fail(driver.tasks[1]);
  driver.end(driver.tasks[0], { kind: "success" }, metrics);
  driver.lose("1");
  while (driver.tasks[0].stageId === 0) finishWave();
  driver.failFetch(driver.tasks[0], shuffleOf(rdd), 0);
  while (driver.ended.size === 0) finishWave();
  driver.cancel(driver.submit(rdd));
  for (const task of driver.tasks) driver.end(task, { kind: "killed", reason: "cancelled" });
  driver.send({ type: "rddUnpersisted", rddId: rdd.id });
  driver.wait(61_000);
  driver.send({ type: "shuffleRemoved", shuffleId: shuffleOf(rdd) });
  driver.wait(100);
  return driver;
}
