import { scratchFolder } from "./scratch.js";

/** A job that uses a captured Set, a helper from a second file and an npm package. It prints its counts as JSON. */
export function wordCountProject(files = {}) {
  return scratchFolder({
    "count.ts": `
      import { SparkContext } from "heddle";
      import { lower } from "lower";
      import { words } from "./words.js";
      const sc = new SparkContext();
      const stop = new Set<string>(["a", "the"]);
      const counts = sc.textFile(process.argv[2]!, 4)
        .flatMap((line) => words(line))
        .map((word) => lower(word))
        .filter((word) => !stop.has(word))
        .map((word) => [word, 1])
        .reduceByKey((a, b) => a + b);
      console.log(JSON.stringify(await counts.collect()));
      await sc.stop();`,
    "words.ts": "export const words = (line: string): string[] => line.match(/[A-Za-z]+/g) ?? [];",
    "node_modules/lower/package.json": '{ "name": "lower", "version": "1.0.0", "type": "module", "main": "index.js" }',
    "node_modules/lower/index.js": "export const lower = (text) => text.toLowerCase();",
    ...files,
  });
}

export function countByLoop(text) {
  const counts = new Map();
  for (const word of text.match(/[A-Za-z]+/g).map((word) => word.toLowerCase()))
    if (word !== "a" && word !== "the") counts.set(word, (counts.get(word) ?? 0) + 1);
  return counts;
}

export const deployments = [
  ["local[2]", "client"],
  ["yarn", "client"],
  ["yarn", "cluster"],
];
