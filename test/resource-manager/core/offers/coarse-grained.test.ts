import { expect, test } from "vitest";
import { Harness, size } from "../harness.js";
import { schedulerOf } from "../tenants.js";
import { Executors, Framework } from "./support.js";

const NODE = size(8192, 8);
const MANY = 1000;
const threeNodes = () => new Harness({ a: NODE, b: NODE, c: NODE });

test.each([
  ["go one to an offer in each pass", { executor: size(1024, 2) }, 4, ["a:2", "a:2", "b:2", "c:2"]],
  ["stop at the cap on cores", { executor: size(1024, 3), maxCores: 8 }, MANY, ["a:3", "b:3"]],
  [
    "with no size take all offered cores, up to the cap",
    { executor: size(1024), growTo: 16, maxCores: 12 },
    MANY,
    ["a:8", "b:4"],
  ],
  [
    "are limited by memory as the cluster rounds it",
    { executor: size(2730) },
    MANY,
    ["a:1", "a:1", "b:1", "b:1", "c:1", "c:1"],
  ],
])("executors %s", (_, options, count, expected) => {
  expect(new Executors(threeNodes(), options).want(count)).toEqual(expected);
});

test("hosts with data come first, and excluded ones are declined until they are allowed", () => {
  const executors = new Executors(threeNodes(), { executor: NODE });
  expect(executors.want(1, { hosts: ["c"] })).toEqual(["c:8"]);
  expect(executors.want(2, { excludedHosts: ["a"] })).toEqual(["b:8", "c:8"]);
  expect(executors.want(1)).toEqual(["a:8", "b:8", "c:8"]);
});

test("it hears no offer while it wants nothing, and grows without waiting for a refusal to end", () => {
  const cluster = new Harness({ a: NODE });
  const executors = new Executors(cluster, { executor: size(1024) });
  executors.want(1);
  cluster.advance(6000);
  expect(executors.hasNews()).toBe(false);
  expect(executors.want(1)).toHaveLength(2);
  expect(executors.want(1)).toHaveLength(3);
});

test("at its cap it refuses offers for two minutes, or until an executor ends", () => {
  const cluster = threeNodes();
  const executors = new Executors(cluster, { executor: size(1024), maxCores: 1 });
  executors.want(MANY);
  cluster.advance(119_999);
  expect(executors.hasNews()).toBe(false);
  const [first] = executors.held.values();
  cluster.exit(first);
  expect(executors.act()).toHaveLength(1);
  expect(executors.held.has(first.containerId)).toBe(false);
});

test("a node is shunned after two failures, unless all would be", () => {
  const cluster = new Harness({ a: NODE, b: size(4096, 4) });
  const executors = new Executors(cluster, { executor: size(1024), maxCores: 1 });
  const places = [executors.want(MANY)];
  for (let failures = 0; failures < 4; failures++) {
    cluster.exit([...executors.held.values()][0], 1);
    places.push(executors.act());
  }
  expect(places.flat()).toEqual(["a:1", "a:1", "b:1", "b:1", "b:1"]);
});

test("an executor that its queue refuses is tried again with fewer cores", () => {
  const cluster = new Harness({ a: NODE }, {}, schedulerOf("fair"));
  const executors = new Executors(cluster, { executor: size(1024), growTo: 16, queue: "a.y" });
  expect(executors.want(1)).toEqual([]);
  cluster.advance(1000);
  expect(executors.act()).toEqual(["a:4"]);
});

test("an application with no executor says why it waits, and starts when there is room", () => {
  const cluster = new Harness({ a: NODE });
  const hog = new Framework(cluster);
  hog.accept([NODE]);
  const executors = new Executors(cluster, { executor: size(1024) });
  executors.want(1);
  expect(cluster.report(executors.id).diagnostics).toMatch(/^Waiting for an offer of .*: no node has that much free/);
  hog.teardown();
  cluster.obey();
  expect([executors.act(), cluster.report(executors.id).diagnostics]).toEqual([["a:1"], ""]);
});
