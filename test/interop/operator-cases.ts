import { readdirSync, readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { HashPartitioner, Partitioner, RangePartitioner, StorageLevel, TaskContext } from "heddle";

class ByLength extends Partitioner {
  constructor(readonly numPartitions: number) {
    super();
  }
  getPartition(key) {
    return String(key).length % this.numPartitions;
  }
}

const add = (a, b) => a + b;
const text = Array.from({ length: 40 }, (_, line) => `${"é".repeat(line % 7)}line ${line}`);
export const files = {
  "lf.txt": `${text.join("\n")}\n`,
  "crlf.txt": text.join("\r\n"),
  "cr.txt": text.join("\r"),
  "even.txt": "abc\n".repeat(12),
  "empty.txt": "",
  "packed.txt.gz": gzipSync(text.join("\n")),
  "folder/part-00000": "\ufeffa\nb\n",
  "folder/_SUCCESS": "",
  "folder/.hidden": "no",
};

const WORDS = "the quick brown fox jumps over the lazy dog and the naïve 日本 🙂 fox".split(" ");

/** The RDDs that the cases start from, once in each language. */
export const scalaInputs = `
  val ints = sc.parallelize(1 to 10, 3)
  val odds = sc.parallelize(Seq(1, 3, 3, 5, 11, -7), 2)
  val none = sc.parallelize(Seq.empty[Int], 3)
  val words = sc.parallelize("${WORDS.join(" ")}".split(" ").toSeq, 4)
  val pairs = words.map(w => (w, w.length))
  val others = sc.parallelize(Seq(("fox", 1), ("cat", 2), ("the", 3), ("fox", 4)), 2)
  val hashed = pairs.partitionBy(new HashPartitioner(3))
  val hashedOthers = others.partitionBy(new HashPartitioner(3))
  val wide = sc.parallelize(1 to 40, 40).map(n => (n.toString, n))`;

export function inputs(sc, folder) {
  const words = sc.parallelize(WORDS, 4);
  const pairs = words.map((w) => [w, w.length]);
  const others = sc.parallelize(
    ["fox", "cat", "the", "fox"].map((w, index) => [w, index + 1]),
    2,
  );
  return {
    sc,
    folder,
    ints: sc.range(1, 11, 1, 3),
    odds: sc.parallelize([1, 3, 3, 5, 11, -7], 2),
    none: sc.parallelize([], 3),
    words,
    pairs,
    others,
    hashed: pairs.partitionBy(3),
    hashedOthers: others.partitionBy(3),
    wide: sc.range(1, 41, 1, 40).map((n) => [String(n), n]),
  };
}

async function counted(rdd) {
  await rdd.count();
  return rdd;
}

async function drain(iterator) {
  const records = [];
  for await (const record of iterator) records.push(record);
  return records;
}

/**
 * A case is a Scala expression, its translation, and what may differ. Of an RDD, every partition's records are compared,
 * with its partitioner and its number of shuffles. Spark promises no order after a shuffle, so there:
 *
 * - by default, the order within a partition may differ; "ordered" forbids that, and "unordered" allows it
 *   where a checkpoint hides the shuffle;
 * - "anywhere" lets records land in other partitions too;
 * - "random" compares no records, and "refused" expects both to throw.
 *
 * With no translation, the expression is valid in both languages.
 */
// biome-ignore format: a case a line
const sources = [
  ["sc.parallelize(1 to 10, 4)", ($) => $.sc.parallelize([1, 2, 3, 4, 5, 6, 7, 8, 9, 10], 4)],
  ["sc.parallelize(Seq(1, 2, 3), 7)", ($) => $.sc.parallelize([1, 2, 3], 7)],
  ["sc.parallelize(Seq(1, 2, 3))", ($) => $.sc.parallelize([1, 2, 3])],
  ["sc.parallelize(Seq(1), 0)", ($) => $.sc.parallelize([1], 0), "refused"],
  ["sc.range(0, 10, 3, 3)"], ["sc.range(20, -5, -4, 5)"], ["sc.range(5, 0, 1, 2)"], ["sc.range(0, 7)"],
  ["sc.range(0, 5, 0)", undefined, "refused"],
  ["sc.emptyRDD[Int]", ($) => $.sc.emptyRDD()],
  ["sc.union(ints, odds, none)"], ["sc.union(hashed, hashedOthers)"], ["sc.defaultParallelism"],
  ...["lf.txt", "crlf.txt", "cr.txt", "even.txt"].flatMap((file) => [1, 3, 4, 17].map((n) => [`sc.textFile(folder + "/${file}", ${n})`])),
  ...["lf.txt", "packed.txt.gz", "folder", "ev*.txt"].map((file) => [`sc.textFile(folder + "/${file}")`]),
  ['sc.textFile(folder + "/lf.txt," + folder + "/even.txt", 5)'],
  ['sc.wholeTextFiles(folder + "/crlf.txt").values', ($) => $.sc.wholeTextFiles(`${$.folder}/crlf.txt`).values()],
  ['sc.binaryFiles(folder + "/cr.txt").map(_._2.toArray.length)', ($) => $.sc.binaryFiles(`${$.folder}/cr.txt`).map(([, bytes]) => bytes.length)],
  ['{ pairs.saveAsObjectFile(folder + "/spark-objects"); sc.objectFile[(String, Int)](folder + "/spark-objects").sortByKey().collect() }', async ($) => {
    await $.pairs.saveAsObjectFile(`${$.folder}/heddle-objects`);
    return $.sc.objectFile(`${$.folder}/heddle-objects`).sortByKey().collect();
  }],
  ['sc.textFile(folder + "/empty.txt")'],
  ['sc.textFile(folder + "/missing")', undefined, "refused"],
];

// biome-ignore format: a case a line
const transformations = [
  ["ints.map(n => n * 2)"], ["ints.filter(n => n % 3 == 0)"], ["ints.keyBy(n => n % 2)"], ["ints.glom()"], ["none.glom()"],
  ["ints.flatMap(n => Seq.fill(n % 3)(n))", ($) => $.ints.flatMap((n) => Array(n % 3).fill(n))],
  ["ints.mapPartitions(ns => Iterator(ns.sum))", ($) => $.ints.mapPartitions((ns) => [[...ns].reduce(add, 0)])],
  ["ints.mapPartitionsWithIndex((i, ns) => ns.map(n => (i, n)))", ($) => $.ints.mapPartitionsWithIndex((i, ns) => [...ns].map((n) => [i, n]))],
  ["ints.map(n => TaskContext.getPartitionId())", ($) => $.ints.map(() => TaskContext.getPartitionId())],
  ["words.distinct()"], ["words.distinct(7)"], ["pairs.distinct()"], ["none.distinct()"],
  ["ints.union(odds)"], ["ints.union(none)"], ["ints.intersection(odds)"], ["odds.intersection(ints, 5)"],
  ["odds.subtract(ints)"], ["ints.subtract(odds, 2)"], ["odds.subtract(none)"],
  ["ints.cartesian(odds)"], ["ints.cartesian(none)"],
  ["ints.zip(ints.map(n => -n))"], ["ints.zip(odds)", undefined, "refused"], ["ints.zip(none)", undefined, "refused"],
  ["ints.zipPartitions(none)((a, b) => Iterator(a.size - b.size))", ($) => $.ints.zipPartitions($.none, (a, b) => [[...a].length - [...b].length])],
  ["ints.zipPartitions(none, ints, ints)((a, b, c, d) => a ++ b ++ c ++ d)", ($) => $.ints.zipPartitions($.none, $.ints, $.ints, (a, b, c, d) => [...a, ...b, ...c, ...d])],
  ["words.zipWithIndex()"], ["words.zipWithUniqueId()"], ["none.zipWithIndex()"],
  ["ints.groupBy(n => n % 4)"],
  ["ints.groupBy((n: Int) => n % 4, 2)", ($) => $.ints.groupBy((n) => n % 4, 2)],
  ["words.sortBy(w => w)", undefined, "ordered"], ["ints.sortBy(n => n * 7 % 11, false, 4)", undefined, "ordered"],
  ["ints.sortBy(n => (n % 3, -n))", ($) => $.ints.sortBy((n) => [n % 3, -n]), "ordered"],
  ...[1, 3, 7, 39, 50].map((n) => [`wide.coalesce(${n})`]),
  ["ints.coalesce(5, true)", undefined, "anywhere"], ["ints.repartition(2)", undefined, "anywhere"],
  ["ints.repartition(0)", undefined, "refused"],
  ['words.pipe("cat")'], ['ints.pipe("sort -r")'], ['none.pipe("echo ran")'], ['ints.pipe("false")', undefined, "refused"],
  ['{ sc.setCheckpointDir(folder + "/checkpoints"); val r = hashed.mapValues(n => n); r.checkpoint(); r.count(); r }', ($) => {
    $.sc.setCheckpointDir(`${$.folder}/checkpoints`);
    return counted($.hashed.mapValues((n) => n).checkpoint());
  }, "unordered"],
  ["{ val r = hashed.mapValues(n => n).localCheckpoint(); r.count(); r }", ($) => counted($.hashed.mapValues((n) => n).localCheckpoint()), "unordered"],
  ["ints.sample(false, 0.5, 1)", undefined, "random"], ["ints.sample(true, 2, 1)", undefined, "random"],
  ["ints.sample(false, 1, 1)"], ["ints.sample(false, 0, 1)"], ["ints.sample(false, 1.5, 1)", undefined, "refused"],
  ["ints.randomSplit(Array(1, 3), 1).reduce(_ union _).sortBy(n => n).collect()", ($) => $.sc.union($.ints.randomSplit([1, 3], 1)).sortBy((n) => n).collect()],
  ["ints.map(n => n).persist(StorageLevel.DISK_ONLY)", ($) => $.ints.map((n) => n).persist(StorageLevel.DISK_ONLY)],
  ["ints.map(n => n).cache().persist(StorageLevel.DISK_ONLY)", ($) => $.ints.map((n) => n).cache().persist(StorageLevel.DISK_ONLY), "refused"],
];

// biome-ignore format: a case a line
const pairs = [
  ["pairs.keys", ($) => $.pairs.keys()], ["pairs.values", ($) => $.pairs.values()],
  ["pairs.mapValues(n => n + 1)"], ["pairs.reduceByKey((a, b) => a + b)"], ["pairs.reduceByKey((a, b) => a + b, 7)"],
  ["pairs.foldByKey(100)(_ + _)", ($) => $.pairs.foldByKey(100, add)],
  ["hashed.foldByKey(100)(_ + _)", ($) => $.hashed.foldByKey(100, add)],
  ["pairs.aggregateByKey((10, 0), 2)((t, n) => (t._1 + n, t._2 + 1), (a, b) => (a._1 + b._1, a._2 + b._2))", ($) => $.pairs.aggregateByKey([10, 0], (t, n) => [t[0] + n, t[1] + 1], (a, b) => [a[0] + b[0], a[1] + b[1]], 2)],
  ["pairs.combineByKey((n: Int) => n * 100, (a: Int, n: Int) => a + n, (a: Int, b: Int) => a + b + 1)", ($) => $.pairs.combineByKey((n) => n * 100, add, (a, b) => a + b + 1)],
  ["others.groupByKey()"], ["others.groupByKey(5)"],
  ["others.mapValues(n => -n).groupByKey(2).mapValues(_.toSeq.sorted)", ($) => $.others.mapValues((n) => -n).groupByKeyAndSortValues(2)],
  ...["cogroup", "groupWith", "join", "leftOuterJoin", "rightOuterJoin", "fullOuterJoin", "subtractByKey"].flatMap((operator) =>
    ["pairs.%(others)", "others.%(hashed)", "hashed.%(hashedOthers)"].map((call) => [call.replace("%", operator)])),
  ["pairs.join(others, 5)"], ["hashed.subtractByKey(others, 2)"], ["pairs.cogroup(others, hashed)"], ["pairs.cogroup(others, hashed, others, 2)"],
  ["pairs.groupWith(others, hashed, others)"],
  ["pairs.sortByKey()", undefined, "ordered"], ["pairs.sortByKey(false, 3)", undefined, "ordered"], ["wide.sortByKey(true, 6)", undefined, "ordered"],
  ["pairs.repartitionAndSortWithinPartitions(new HashPartitioner(3))", undefined, "ordered"],
  ["hashed.repartitionAndSortWithinPartitions(new HashPartitioner(3))", undefined, "ordered"],
  ["pairs.partitionBy(new ByLength(3))"], ["pairs.partitionBy(new RangePartitioner(3, pairs))"],
  ['hashedOthers.sampleByKey(false, Map("fox" -> 1.0, "cat" -> 0.0, "the" -> 1.0), 1)', ($) => $.hashedOthers.sampleByKey(false, { fox: 1, cat: 0, the: 1 }, 1)],
];

// biome-ignore format: a case a line
const placement = [
  ["sc.parallelize(Seq(0, -1, -13, 97, Int.MaxValue, Int.MinValue)).groupBy((k: Int) => k, 7)", ($) => $.sc.parallelize([0, -1, -13, 97, 2 ** 31 - 1, -(2 ** 31)]).groupBy((k) => k, 7)],
  ["sc.parallelize(Seq(4294967296L, -9007199254740991L)).keyBy(k => k).groupByKey(7)", ($) => $.sc.parallelize([2 ** 32, -(2 ** 53 - 1)]).keyBy((k) => k).groupByKey(7)],
  ["ints.keyBy(n => n + 0.25).groupByKey(7)"], ["ints.keyBy(n => n > 4).groupByKey(7)"], ["ints.keyBy(n => null).groupByKey(7)"],
  ["words.keyBy(w => w + w + w).groupByKey(11)"],
  ["words.keyBy(w => (w, w.length)).groupByKey(11)", ($) => $.words.keyBy((w) => [w, w.length]).groupByKey(11)],
  ['ints.keyBy(n => (-n, ("a", n), n > 2)).groupByKey(11)', ($) => $.ints.keyBy((n) => [-n, ["a", n], n > 2]).groupByKey(11)],
];

// biome-ignore format: a case a line
const keepingPartitioners = [
  ...["map(p => p)", "filter(p => true)", "mapValues(n => n)", "glom()", "keyBy(p => 1)", "mapPartitions(ps => ps)", "mapPartitions(ps => ps, true)",
    "mapPartitionsWithIndex((i, ps) => ps, true)", "distinct()", "distinct(3)", "distinct(2)", "sample(false, 1, 1)", "cache()",
    "union(hashedOthers)", "union(others)", "intersection(hashed)", "subtract(hashedOthers)", "subtract(others, 3)", "subtract(others, 2)", "cartesian(hashedOthers)",
    "partitionBy(new HashPartitioner(3))", "partitionBy(new HashPartitioner(4))", "reduceByKey((a, b) => a + b)", "groupByKey()", "groupByKey(3)", "groupByKey(2)",
    "groupBy(p => 1)", "zip(hashed)", "zipWithIndex()", "zipWithUniqueId()"].map((call) => [`hashed.${call}`]),
  // After a shuffle, Spark picks the partitions to merge by where their data is.
  ["hashed.coalesce(2)", undefined, "anywhere"],
  ["hashed.flatMapValues(n => Seq(n, -n))", ($) => $.hashed.flatMapValues((n) => [n, -n])],
  ["hashed.randomSplit(Array(1, 1), 1)(0)", ($) => $.hashed.randomSplit([1, 1], 1)[0], "random"],
  ["hashed.zipPartitions(hashed, true)((a, b) => a)", ($) => $.hashed.zipPartitions($.hashed, (a) => a, true)],
  ["hashed.union(sc.emptyRDD)", ($) => $.hashed.union($.sc.emptyRDD())],
  ["pairs.sortByKey().join(others)"], ["pairs.sortByKey().subtract(others)"],
  ["pairs.partitionBy(new ByLength(3)).join(others.partitionBy(new ByLength(3)))"],
];

// biome-ignore format: a case a line
const defaultPartitioners = [
  ["sc.range(0, 9)"], ["pairs.groupByKey()"], ["hashed.groupByKey()"], ["words.distinct()"], ["ints.intersection(odds)"], ["ints.subtract(odds)"],
  ["others.join(pairs)"], ["hashed.join(pairs)"], ["hashed.join(wide)"], ["pairs.sortByKey()"], ["pairs.subtractByKey(others)"],
  ["pairs.groupByKey(4).join(wide.coalesce(39))"], ["pairs.groupByKey(1).join(wide.coalesce(10))"], ["pairs.groupByKey(5).join(wide)"], ["hashed.join(others.groupByKey(6))"],
];

// biome-ignore format: a case a line
const actions = [
  ...["collect()", "count()", "take(0)", "take(4)", "take(99)", "takeOrdered(3)", "top(3)", "isEmpty()", "sum()", "stats()", "mean()", "variance()",
    "sampleVariance()", "stdev()", "sampleStdev()", "countByValue()"].flatMap((call) => [[`odds.${call}`], [`none.${call}`]]),
  ...["first()", "min()", "max()", "reduce((a, b) => a + b)", "treeReduce((a, b) => a + b)", "histogram(4)"].flatMap((call) => [[`ints.${call}`], [`none.${call}`, undefined, "refused"]]),
  ["words.top(3)"], ["words.min()"], ["pairs.max()"], ["pairs.countByKey()"], ["others.collectAsMap()"],
  ['others.lookup("fox")'], ['hashed.lookup("the")'], ['hashed.lookup("cat")'], ['pairs.sortByKey().lookup("fox")'],
  ["words.takeOrdered(2)(Ordering[String].reverse)", ($) => $.words.takeOrdered(2, (a, b) => (a < b) - (a > b))],
  ["ints.toLocalIterator", ($) => drain($.ints.toLocalIterator())],
  ["ints.fold(100)(_ + _)", ($) => $.ints.fold(100, add)], ["none.fold(100)(_ + _)", ($) => $.none.fold(100, add)],
  ["sc.emptyRDD[Int].fold(100)(_ + _)", ($) => $.sc.emptyRDD().fold(100, add)],
  ["words.aggregate(100)(_ + _.length, _ + _)", ($) => $.words.aggregate(100, (n, w) => n + w.length, add)],
  ["wide.treeAggregate(0)(_ + _._2, _ + _, 3)", ($) => $.wide.treeAggregate(0, (n, p) => n + p[1], add, 3)],
  ["ints.takeSample(false, 99, 1).sorted", async ($) => (await $.ints.takeSample(false, 99, 1)).sort((a, b) => a - b)],
  ["ints.takeSample(false, 4, 1).distinct.length", async ($) => new Set(await $.ints.takeSample(false, 4, 1)).size],
  ["ints.takeSample(true, 25, 1).length", async ($) => (await $.ints.takeSample(true, 25, 1)).length],
  ["none.takeSample(true, 3, 1)"], ["ints.map(n => 5).histogram(3)"], ["odds.histogram(7)"],
  ["ints.histogram(Array(2.0, 3, 7, 9))", async ($) => (await $.ints.histogram([2, 3, 7, 9]))[1]],
  ["{ val a = sc.longAccumulator; ints.foreach(n => a.add(n)); ints.foreachPartition(_ => a.add(100)); a.value }", async ($) => {
    const a = $.sc.accumulator(0);
    await $.ints.foreach((n) => a.add(n));
    await $.ints.foreachPartition(() => a.add(100));
    return a.value;
  }],
  ["{ val b = sc.broadcast(7); ints.map(n => n * b.value) }", ($) => {
    const b = $.sc.broadcast(7);
    return $.ints.map((n) => n * b.value);
  }],
  ['{ words.saveAsTextFile(folder + "/spark"); new java.io.File(folder + "/spark").listFiles.filterNot(_.isHidden).sorted.map(f => (f.getName, java.nio.file.Files.readString(f.toPath))) }', async ($) => {
    const output = `${$.folder}/heddle`;
    await $.words.saveAsTextFile(output);
    return readdirSync(output).sort().map((name) => [name, readFileSync(`${output}/${name}`, "utf8")]);
  }],
  ['words.saveAsTextFile(folder + "/folder")', undefined, "refused"],
];

const classes = { HashPartitioner, RangePartitioner, ByLength };

function sameInBoth(expression) {
  return (rdds) => {
    const scope = { ...classes, ...rdds };
    return new Function(...Object.keys(scope), `return ${expression}`)(...Object.values(scope));
  };
}

function group(name, conf, rows) {
  const cases = rows.map(([scala, heddle = sameInBoth(scala), mode]) => ({ scala, heddle, mode }));
  return { name, conf, cases };
}

/** Each group has a SparkContext of its own, on `local[2]`. */
export const groups = [
  group("sources", {}, sources),
  group("transformations", {}, transformations),
  group("pairs", {}, pairs),
  group("the partition of each kind of key", {}, placement),
  group("keeping a partitioner", {}, keepingPartitioners),
  group("default partitioners", {}, defaultPartitioners),
  group("with a default parallelism of 2", { "spark.default.parallelism": "2" }, defaultPartitioners),
  group("with a default parallelism of 5", { "spark.default.parallelism": "5" }, defaultPartitioners),
  group("actions", {}, actions),
];
