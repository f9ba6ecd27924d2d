// Recovers the weights behind some generated, noisy labels by gradient descent. Every step reads the cached points.
//   heddle submit examples/logistic-regression.ts
import { SparkContext } from "heddle";
import { randomFor } from "./random.js";

const TRUE_WEIGHTS = [2, -3, 0.5];
const POINTS = 20_000;
const STEPS = 30;
const LEARNING_RATE = 12;

const plus = (a: number[], b: number[]): number[] => a.map((value, index) => value + b[index]!);
const times = (a: number[], factor: number): number[] => a.map((value) => value * factor);
const dot = (a: number[], b: number[]): number => a.reduce((sum, value, index) => sum + value * b[index]!, 0);
const predict = (weights: number[], features: number[]): number => 1 / (1 + Math.exp(-dot(weights, features)));

const sc = new SparkContext({ appName: "logistic regression" });
const points = sc
  .range(POINTS)
  .map((id) => {
    const random = randomFor(id);
    const features = TRUE_WEIGHTS.map(() => 2 * random() - 1);
    return { features, label: random() < predict(TRUE_WEIGHTS, features) ? 1 : 0 };
  })
  .cache();

let weights = TRUE_WEIGHTS.map(() => 0);
for (let step = 0; step < STEPS; step++) {
  const gradient = await points
    .map(({ features, label }) => times(features, predict(weights, features) - label))
    .treeReduce(plus);
  weights = plus(weights, times(gradient, -LEARNING_RATE / POINTS));
}

console.log(`True weights:   ${TRUE_WEIGHTS.map((weight) => weight.toFixed(2)).join(" ")}`);
console.log(`Fitted weights: ${weights.map((weight) => weight.toFixed(2)).join(" ")}`);
await sc.stop();
