// Two shuffles, a cache and saved output. Row numbers are given after the second shuffle, so a task that is run again
// and sees its records in another order shows as a lost or doubled row.
import { existsSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { SparkContext } from "heddle";

const [gates, output, records, keys] = process.argv.slice(2);

/** Where a fault is planned, says which process has got here, and waits until the fault has struck. */
function reach(moment) {
  const gate = join(gates, moment);
  if (!existsSync(gate)) return;
  try {
    symlinkSync(String(process.pid), `${gate}.reached`);
  } catch (error) {
    if (error.code !== "EEXIST") throw error;
  }
  while (existsSync(gate)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
}

/** Reaches the moment in the middle of a stage: some tasks have ended, and this one has passed records on. */
const passing = (moment) =>
  function* (partition, rows) {
    let seen = 0;
    for (const row of rows) {
      if (partition === 3 && ++seen === 50) reach(moment);
      yield row;
    }
  };

const sc = new SparkContext();
const sums = sc
  .range(0, Number(records), 1, 8)
  .mapPartitionsWithIndex(passing("map"))
  .map((n) => [n % Number(keys), n])
  .reduceByKey((a, b) => a + b, 6)
  .mapPartitionsWithIndex(passing("reduce"))
  .cache();
const count = await sums.count();
reach("between-jobs");

await sums
  .mapPartitionsWithIndex(passing("repartition"))
  .repartition(5)
  .zipWithIndex()
  .mapPartitionsWithIndex(passing("write"))
  .map(([[key, sum], row]) => `${key} ${sum} ${row}`)
  .saveAsTextFile(output)
  .catch((error) => {
    // An earlier attempt of this application has published it.
    if (error.code !== "OUTPUT_EXISTS") throw error;
  });
reach("saved");

writeFileSync(join(gates, "answer"), `${count} ${await sums.values().sum()}`);
await sc.stop();
