// A shuffle of what an npm package makes, with where its two sides ran.
import { existsSync } from "node:fs";
import { networkInterfaces } from "node:os";
import { SparkContext } from "heddle";
import semver from "semver";

const source = process.argv[2];
const address = () => networkInterfaces().lan[0].address;
const sc = new SparkContext();

const shuffle = () =>
  sc
    .range(0, 1200, 1, 12)
    .mapPartitions((numbers) => {
      console.log(`mapping on ${address()}`);
      const [from, seesSource] = [address(), existsSync(source)];
      return Array.from(numbers, (i) => [semver.inc(`${i % 20}.0.0`, "minor"), { i, from, seesSource }]);
    })
    .groupByKey(12)
    .flatMap(([version, values]) => values.map((value) => ({ ...value, version, to: address() })))
    .collect();

// The first job may be over before the other machine's executor has registered.
let rows = [];
const routes = () => [...new Set(rows.map(({ from, to }) => `${from}>${to}`))].sort();
for (const deadline = Date.now() + 60_000; routes().length < 4 && Date.now() < deadline; ) rows = await shuffle();

console.log(
  JSON.stringify({
    driver: address(),
    routes: routes(),
    sum: rows.reduce((sum, { i }) => sum + i, 0),
    right: rows.filter(({ i, version }) => version === `${i % 20}.1.0`).length,
    seesSource: rows.some(({ seesSource }) => seesSource),
  }),
);
await sc.stop();
