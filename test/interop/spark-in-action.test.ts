import { existsSync } from "node:fs";
import { join } from "node:path";
import { type RDD, SparkContext } from "heddle";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { projectRoot } from "../support/cli.js";

type Purchase = Record<"customer" | "product" | "quantity" | "price", number>;

const data = join(projectRoot, "../shared/data/spark-in-action");

describe.skipIf(!existsSync(data))("the shop in chapter 4 of Spark in Action", () => {
  let sc: SparkContext;
  let purchases: RDD<Purchase>;
  let byCustomer: RDD<[number, Purchase]>;

  beforeAll(() => {
    sc = new SparkContext({ master: "local[2]" });
    purchases = sc.textFile(join(data, "ch04_data_transactions.txt"), 2).map((line) => {
      const [customer, product, quantity, price] = line.split("#").slice(2).map(Number);
      return { customer, product, quantity, price };
    });
    byCustomer = purchases.keyBy((purchase) => purchase.customer);
  });
  afterAll(() => sc.stop());

  // The book's promotions, which come before its sums: 5% off two or more of product 25, and a gift with five of 81.
  const promoted = () =>
    byCustomer
      .mapValues((p) => (p.product === 25 && p.quantity > 1 ? { ...p, price: p.price * 0.95 } : p))
      .flatMapValues((p) =>
        p.product === 81 && p.quantity >= 5 ? [p, { ...p, product: 70, quantity: 1, price: 0 }] : [p],
      );
  const amounts = () => promoted().mapValues((purchase) => purchase.price);
  const add = (a, b) => a + b;
  const byValue = (a, b) => a[1] - b[1];

  test("100 customers made 1,000 purchases", async () => {
    expect(await purchases.count()).toBe(1000);
    expect(await byCustomer.keys().distinct().count()).toBe(100);
  });

  test("customer 53 bought most often", async () => {
    expect([...(await byCustomer.countByKey())].sort(byValue).at(-1)).toEqual([53, 19]);
    expect(await byCustomer.lookup(53)).toHaveLength(19);
  });

  test("gifts add six rows", async () => {
    expect(await promoted().count()).toBe(1006);
  });

  test("customer 76 spent most", async () => {
    expect(await amounts().foldByKey(0, add).max(byValue)).toEqual([76, expect.closeTo(100_049, 6)]);
  });

  test("a zero value counts once in each partition", async () => {
    expect(amounts().getNumPartitions()).toBe(2);
    expect(await amounts().foldByKey(100_000, add).lookup(76)).toEqual([expect.closeTo(300_049, 6)]);
  });

  test("four products never sold, by each way of asking", async () => {
    const products = sc.textFile(join(data, "ch04_data_products.txt")).keyBy((line) => Number(line.split("#")[0]));
    const sales = purchases.map((purchase) => [purchase.product, purchase.price]).reduceByKey(add);
    const ways = [
      products.subtractByKey(sales),
      products.leftOuterJoin(sales).filter(([, [, total]]) => total === undefined),
      sales.cogroup(products).filter(([, [totals]]) => totals.length === 0),
    ];
    for (const unsold of ways) expect(await unsold.sortByKey().keys().collect()).toEqual([3, 20, 43, 63]);
  });

  test("customer 34's unit prices, items and total", async () => {
    const summarise = ({ quantity, price }) => ({
      min: price / quantity,
      max: price / quantity,
      items: quantity,
      total: price,
    });
    const merge = (a, b) => ({
      min: Math.min(a.min, b.min),
      max: Math.max(a.max, b.max),
      items: a.items + b.items,
      total: a.total + b.total,
    });
    const summaries = byCustomer.combineByKey(summarise, (summary, p) => merge(summary, summarise(p)), merge);
    expect(await summaries.lookup(34)).toEqual([
      {
        min: expect.closeTo(3.942, 6),
        max: expect.closeTo(2212.7425, 6),
        items: 82,
        total: expect.closeTo(77_332.59, 6),
      },
    ]);
  });
});
