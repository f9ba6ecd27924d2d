// Executors come and go with the work: a wide stage, a pause, then a narrow stage that reads the first one's shuffle.
// `npm start` runs this with the settings in elastic.conf.
import { setTimeout as sleep } from "node:timers/promises";
import { SparkContext } from "heddle";

const sc = new SparkContext({ appName: "elastic" });

function isPrime(n: number): boolean {
  for (let divisor = 2; divisor * divisor <= n; divisor++) if (n % divisor === 0) return false;
  return n > 1;
}

const primesByLastDigit = sc
  .range(0, 1_000_000, 1, 32)
  .mapPartitions(async (numbers) => {
    // Stands in for slow I/O, so that there is a backlog even on a fast machine.
    await sleep(400);
    return [...numbers].filter(isPrime);
  })
  .map((prime) => [prime % 10, 1])
  .reduceByKey((a, b) => a + b, 1);

console.log(`Primes below a million end in ${await primesByLastDigit.count()} different digits.`);

console.log("Pausing, so that the idle executors are released…");
await sleep(2500);

// Only the last stage runs again: the nodes kept the first one's output.
for (const [digit, count] of await primesByLastDigit.takeOrdered(4, (a, b) => b[1] - a[1])) {
  console.log(`${count} end in ${digit}`);
}
await sc.stop();
