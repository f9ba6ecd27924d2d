// Jobs whose demand for executors has a known shape. Tasks sleep, so a small machine can host many slots.
// bench/record-shapes.sh runs each under two settings and keeps the event logs.
import { setTimeout as sleep } from "node:timers/promises";
import { type RDD, SparkContext } from "heddle";

/** Sleeps for `millis`, give or take a fifth, the same on every run. */
function work(task: number, millis: number): void {
  const percent = 80 + ((Math.imul(task + 1, -1640531535) >>> 1) % 41);
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, Math.floor((millis * percent) / 100));
}

function slowly(tasks: RDD<number>, millis: (task: number) => number): RDD<number> {
  return tasks.map((task) => {
    work(task, millis(task));
    return task;
  });
}

function stage(sc: SparkContext, tasks: number, millis: number): RDD<number> {
  return slowly(sc.range(0, tasks, 1, tasks), () => millis);
}

function shuffle(input: RDD<number>, tasks: number, millis: (task: number) => number): RDD<number> {
  const keys = input
    .flatMap(() => Array.from({ length: tasks }, (_, task): [number, number] => [task, 1]))
    .reduceByKey((a, b) => a + b, tasks)
    .keys();
  // Each task sleeps once, however the keys were hashed.
  const oneEach = keys.mapPartitionsWithIndex((task, records) => {
    for (const _ of records);
    return [task];
  });
  return slowly(oneEach, millis);
}

const shapes: Record<string, (sc: SparkContext) => Promise<void>> = {
  async bursty(sc) {
    await stage(sc, 96, 2000).count();
    await sleep(30_000);
    await stage(sc, 8, 1000).count();
    await sleep(3000);
    await stage(sc, 96, 2000).count();
  },
  async tiny(sc) {
    for (let round = 0; round < 4; round++) {
      await stage(sc, 200, 60).count();
      await sleep(6000);
    }
  },
  async skewed(sc) {
    await shuffle(stage(sc, 96, 2500), 16, (task) => (task === 5 ? 40_000 : 2000)).count();
  },
  async iterative(sc) {
    const cached = stage(sc, 48, 4000).cache();
    for (let round = 0; round < 6; round++) await slowly(cached, () => 500).count();
    await stage(sc, 2, 20_000).count();
  },
};

const name = process.argv[2] ?? "";
const shape = shapes[name];
if (!shape) throw new Error(`Name a shape: ${Object.keys(shapes).join(", ")}.`);
const sc = new SparkContext({ appName: name });
await shape(sc);
await sc.stop();
