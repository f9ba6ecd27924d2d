// Estimates π by throwing darts at a unit square: π/4 of them land within 1 of its corner.
//   heddle submit examples/pi.ts [darts]
import { SparkContext } from "heddle";

const darts = Number(process.argv[2] ?? 5_000_000);
const sc = new SparkContext({ appName: "pi" });

const hits = await sc
  .range(darts)
  .filter(() => Math.random() ** 2 + Math.random() ** 2 < 1)
  .count();

console.log(`Pi is roughly ${(4 * hits) / darts}`);
await sc.stop();
