import { readFileSync } from "node:fs";
import { join } from "node:path";
import { HeddleError, RDD, SparkContext, StatCounter } from "heddle";
import { expect, test } from "vitest";
import { scratchFolder } from "../support/scratch.js";
import { files, groups, inputs, scalaInputs } from "./operator-cases.js";
import { hasSpark, runScala } from "./support/spark.js";

const nameOf = (group, { scala }) => `${group.name}: ${scala}`;

// Scala's API rather than PySpark's, whose keys hash differently.
async function askSpark(folder) {
  const quote = JSON.stringify;
  const blocks = groups.map(
    (group) => `locally {
      val sc = new SparkContext(new SparkConf()${Object.entries(group.conf)
        .map((entry) => `.set(${entry.map((text) => quote(text))})`)
        .join("")})
      ${scalaInputs}
      ${group.cases.map((item) => `answer(${quote(nameOf(group, item))})(${item.scala})`).join("\n")}
      sc.stop()
    }`,
  );
  const template = readFileSync(new URL("support/Answers.scala", import.meta.url), "utf8");
  const source = scratchFolder({ "Answers.scala": template.replace("/* GROUPS */", () => blocks.join("\n")) });
  const { stdout } = await runScala(join(source, "Answers.scala"), "Answers", [folder]);
  return new Map(
    stdout
      .trimEnd()
      .split("\n")
      .map((line) => JSON.parse(line)),
  );
}

/** The counterpart of `plain` in Answers.scala. */
async function askHeddle(run) {
  try {
    const value = await run();
    if (value instanceof StatCounter)
      return ["count", "sum", "mean", "min", "max", "variance", "sampleVariance"].map((field) => value[field]);
    if (!(value instanceof RDD)) return value;
    return {
      partitions: await value.glom().collect(),
      partitioner: value.partitioner?.constructor.name.replace(/^_/, ""),
      shuffles: value.toDebugString().split("+-(").length - 1,
    };
  } catch (error) {
    if (error instanceof HeddleError) return "refused";
    throw error;
  }
}

/** As JSON would carry it, and without the last digits of a fraction, which depend on the order of the sums. */
function rounded(value) {
  const replace = (_, item) => {
    if (typeof item !== "number") return item ?? null;
    if (!Number.isFinite(item)) return String(item);
    return Number.isInteger(item) ? item : Number(item.toPrecision(12));
  };
  return JSON.parse(JSON.stringify(value, replace));
}

const unordered = (records) => records.map((record) => JSON.stringify(record)).sort();

function comparable(answer, mode) {
  const plain = rounded(answer);
  if (!plain?.partitions) return plain;
  const { partitions, shuffles } = plain;
  if (mode === "random") return { ...plain, partitions: partitions.length };
  if (mode === "anywhere") return { ...plain, partitions: partitions.length, records: unordered(partitions.flat()) };
  const isOrdered = mode === "ordered" || (shuffles === 0 && mode !== "unordered");
  return isOrdered ? plain : { ...plain, partitions: partitions.map(unordered) };
}

test.skipIf(!hasSpark)("every operator gives Spark's records, partitions, partitioner and shuffles", async () => {
  const folder = scratchFolder(files);
  const answers = await askSpark(folder);
  for (const group of groups) {
    const sc = new SparkContext({ master: "local[2]", conf: group.conf });
    const rdds = inputs(sc, folder);
    try {
      for (const item of group.cases) {
        const name = nameOf(group, item);
        const [spark, heddle] = [answers.get(name), await askHeddle(() => item.heddle(rdds))];
        expect.soft(spark === "refused", `Spark refuses ${name}`).toBe(item.mode === "refused");
        if (heddle instanceof Map) expect.soft(unordered([...heddle]), name).toEqual(unordered(spark));
        else expect.soft(comparable(heddle, item.mode), name).toEqual(comparable(spark, item.mode));
      }
    } finally {
      await sc.stop();
    }
  }
});
