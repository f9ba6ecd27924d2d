// Random chains of operators over [key, number] pairs, against the same chain on a plain array.
import fc from "fast-check";
import { HashPartitioner, StorageLevel } from "heddle";
import { describe, expect, test } from "vitest";
import { sharedContext } from "../../support/context.js";

const id = (value) => `${typeof value}:${JSON.stringify(value)}`;
const canonical = (records) => records.map(id).sort();
const total = (numbers) => numbers.reduce((a, b) => a + b, 0);
const size = (key) => JSON.stringify(key).length;

function groups(pairs) {
  const found = new Map();
  for (const [key, value] of pairs) found.set(id(key), [key, [...(found.get(id(key))?.[1] ?? []), value]]);
  return [...found.values()];
}
const sums = (pairs) => groups(pairs).map(([key, values]) => [key, total(values)]);
const valuesOf = (pairs, key) => pairs.filter((pair) => id(pair[0]) === id(key)).map((pair) => pair[1]);
const has = (pairs, record) => pairs.some((pair) => id(pair) === id(record));
const unique = (pairs) => [...new Map(pairs.map((pair) => [id(pair), pair])).values()];
const weigh = ([a, b]) => (a ?? 50) * 3 + (b ?? 70);

function join(left, right, keepLeft, keepRight) {
  return groups([...left, ...right]).flatMap(([key]) => {
    const side = (pairs, mayBeAbsent) =>
      valuesOf(pairs, key).length === 0 && mayBeAbsent ? [undefined] : valuesOf(pairs, key);
    return side(left, keepRight).flatMap((a) => side(right, keepLeft).map((b) => [key, weigh([a, b])]));
  });
}

/** Each is [on an RDD, on an array, whether a known order stays known]; both get the other input and a partition count. */
const operators = {
  map: [(r) => r.map(([k, v]) => [v % 3, v + size(k)]), (a) => a.map(([k, v]) => [v % 3, v + size(k)]), true],
  filter: [(r) => r.filter(([, v]) => v % 3 !== 0), (a) => a.filter(([, v]) => v % 3 !== 0), true],
  flatMap: [(r) => r.flatMap((p) => Array(p[1] % 3).fill(p)), (a) => a.flatMap((p) => Array(p[1] % 3).fill(p)), true],
  mapValues: [(r) => r.mapValues((v) => v + 1), (a) => a.map(([k, v]) => [k, v + 1]), true],
  flatMapValues: [
    (r) => r.flatMapValues((v) => new Set([v, v % 4])),
    (a) => a.flatMap(([k, v]) => [...new Set([v, v % 4])].map((w) => [k, w])),
    true,
  ],
  keyBy: [(r) => r.values().keyBy((v) => [v % 2, "x"]), (a) => a.map(([, v]) => [[v % 2, "x"], v]), true],
  mapAsync: [
    (r, _, n) => r.mapAsync(async ([k, v]) => [k, v * 2], { concurrency: n }),
    (a) => a.map(([k, v]) => [k, v * 2]),
    true,
  ],
  mapPartitions: [
    (r) =>
      r.mapPartitions(function* (all) {
        yield* all;
      }, true),
    (a) => a,
    true,
  ],
  asyncPartitions: [
    (r) =>
      r.mapPartitions(async function* (all) {
        for (const p of all) yield await p;
      }),
    (a) => a,
    true,
  ],
  glom: [(r) => r.glom().flatMap((all) => all.values()), (a) => a, true],
  coalesce: [(r, _, n) => r.coalesce(n), (a) => a, true],
  zip: [(r) => r.zip(r.values()).map(([[k, v], w]) => [k, v + w]), (a) => a.map(([k, v]) => [k, 2 * v]), true],
  cache: [(r) => r.map((p) => p).cache(), (a) => a, true],
  persist: [
    (r, _, n) => r.map((p) => p).persist(n % 2 ? StorageLevel.DISK_ONLY : StorageLevel.MEMORY_AND_DISK_SER),
    (a) => a,
    true,
  ],
  union: [(r, o) => r.union(o), (a, o) => [...a, ...o]],
  randomSplit: [(r, _, n) => r.randomSplit([1, 2], n).reduce((a, b) => a.union(b)), (a) => a],
  repartition: [(r, _, n) => r.repartition(n), (a) => a],
  partitionBy: [(r, _, n) => r.partitionBy(new HashPartitioner(n)), (a) => a],
  sortWithin: [(r, _, n) => r.repartitionAndSortWithinPartitions(n), (a) => a],
  sortByKey: [(r, _, n) => r.sortByKey(n % 2 === 0, n), (a) => a],
  distinct: [(r) => r.distinct(), unique],
  intersection: [(r, o) => r.intersection(o), (a, o) => unique(a).filter((p) => has(o, p))],
  subtract: [(r, o) => r.subtract(o), (a, o) => a.filter((p) => !has(o, p))],
  subtractByKey: [(r, o, n) => r.subtractByKey(o, n), (a, o) => a.filter(([k]) => valuesOf(o, k).length === 0)],
  cartesian: [
    (r, o) => r.cartesian(o.filter(([, v]) => v < 2).coalesce(2)).map(([p, q]) => [p[0], p[1] + q[1]]),
    (a, o) => a.flatMap((p) => o.filter(([, v]) => v < 2).map((q) => [p[0], p[1] + q[1]])),
  ],
  reduceByKey: [(r, _, n) => r.reduceByKey((a, b) => a + b, n), sums],
  foldByKey: [(r) => r.foldByKey(0, (a, b) => a + b), sums],
  aggregateByKey: [
    (r, _, n) =>
      r
        .aggregateByKey(
          [],
          (all, v) => (all.push(v) ? all : []),
          (a, b) => a.concat(b),
          n,
        )
        .mapValues(total),
    sums,
  ],
  groupByKey: [(r, _, n) => r.groupByKey(n).mapValues(total), sums],
  sortedGroups: [
    (r) => r.groupByKeyAndSortValues().mapValues((vs) => vs[0]),
    (a) => groups(a).map(([k, vs]) => [k, Math.min(...vs)]),
  ],
  cogroup: [(r, o) => r.cogroup(o, r).mapValues((sides) => total(sides.flat())), (a, o) => sums([...a, ...o, ...a])],
  join: [(r, o, n) => r.join(o, n).mapValues(weigh), (a, o) => join(a, o, false, false)],
  leftOuterJoin: [(r, o) => r.leftOuterJoin(o).mapValues(weigh), (a, o) => join(a, o, true, false)],
  rightOuterJoin: [(r, o) => r.rightOuterJoin(o).mapValues(weigh), (a, o) => join(a, o, false, true)],
  fullOuterJoin: [(r, o, n) => r.fullOuterJoin(o, n).mapValues(weigh), (a, o) => join(a, o, true, true)],
};

// "Aa" and "BB" share a hash, and so do 97 and "a".
const key = fc.constantFrom(0, 1, 2, 97, -5, 1.5, "1", "a", "Aa", "BB", "", null, true, [1, "a"], [1, "b"], { x: 1 });
const width = fc.integer({ min: 1, max: 5 });
const input = (maxLength) => fc.tuple(fc.array(fc.tuple(key, fc.nat(20)), { maxLength, size: "max" }), width);
const chain = fc.array(fc.tuple(fc.constantFrom(...Object.keys(operators)), width), { maxLength: 5 });

describe.each([
  ["in memory", {}],
  ["spilling", { "spark.shuffle.spill.numElementsForceSpillThreshold": 3 }],
])("%s", (_, conf) => {
  const sc = sharedContext(conf);

  test("a chain of operators equals the array model", async () => {
    const property = fc.asyncProperty(input(40), input(8), chain, async (first, second, steps) => {
      const other = sc.parallelize(...second);
      let [rdd, model, isOrdered] = [sc.parallelize(...first), first[0], true];
      for (const [name, n] of steps) {
        const [onRdd, onArray, keepsOrder] = operators[name];
        [rdd, model, isOrdered] = [onRdd(rdd, other, n), onArray(model, second[0], n), isOrdered && keepsOrder];
      }
      const found = await rdd.collect();
      expect(canonical(found)).toEqual(canonical(model));
      if (isOrdered) expect(found).toEqual(model);
      expect(await rdd.zipWithIndex().collect()).toEqual(found.map((pair, index) => [pair, index]));
    });
    await fc.assert(property, { seed: 4, numRuns: Number(process.env.MODEL_RUNS ?? 80) });
  });

  test("actions equal the array model", async () => {
    const property = fc.asyncProperty(input(30), fc.nat(6), async ([pairs, partitions], n) => {
      const rdd = sc.parallelize(pairs, partitions * 2);
      const [values, numbers] = [rdd.values(), pairs.map(([, v]) => v)];
      const ascending = numbers.toSorted((a, b) => a - b);
      const add = (a, b) => a + b;
      expect(
        await Promise.all([rdd.count(), rdd.take(n), rdd.isEmpty(), values.takeOrdered(n), values.top(n)]),
      ).toEqual([
        pairs.length,
        pairs.slice(0, n),
        pairs.length === 0,
        ascending.slice(0, n),
        ascending.toReversed().slice(0, n),
      ]);
      const totals = [
        values.sum(),
        values.fold(0, add),
        values.aggregate(0, add, add),
        values.treeAggregate(0, add, add, 3),
      ];
      expect(await Promise.all(totals)).toEqual(Array(4).fill(total(numbers)));
      expect(await rdd.sortBy(([, v]) => v, false).collect()).toEqual(pairs.toSorted((a, b) => b[1] - a[1]));
      expect(canonical(await rdd.groupByKey().collect())).toEqual(canonical(groups(pairs)));
      expect(canonical([...(await rdd.countByKey())])).toEqual(
        canonical(groups(pairs).map(([k, vs]) => [k, vs.length])),
      );
      expect(await rdd.partitionBy(3).lookup([1, "a"])).toEqual(valuesOf(pairs, [1, "a"]));
      if (pairs.length === 0) return;
      expect(await Promise.all([values.min(), values.max(), values.treeReduce(add), rdd.first()])).toEqual([
        ascending[0],
        ascending.at(-1),
        total(numbers),
        pairs[0],
      ]);
    });
    await fc.assert(property, { seed: 4, numRuns: 15 });
  });
});

describe("with and without spills", () => {
  const contexts = [sharedContext(), sharedContext({ "spark.shuffle.spill.numElementsForceSpillThreshold": 50 })];

  test("an aggregation gives the same sequence", async () => {
    const run = (sc) => {
      const pairs = sc.range(0, 5000, 1, 3).map((i) => [i % 7 ? `k${i % 900}` : ["Aa", "BB"][i % 2], i]);
      return Promise.all([pairs.reduceByKey((a, b) => a + b, 2).collect(), pairs.groupByKey(2).collect()]);
    };
    const [plain, spilled] = await Promise.all(contexts.map(run));
    expect(spilled).toEqual(plain);
  });
});
