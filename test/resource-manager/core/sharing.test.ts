import { describe, expect, test } from "vitest";
import { ask, Harness, size } from "./harness.js";
import { configs, KINDS, queueOf, schedulerOf } from "./tenants.js";

const clusterOf = (kind, nodes, settings = {}) => new Harness(nodes, settings, schedulerOf(kind));
const hostsOf = ({ allocated }) => allocated.map(({ host }) => host);

describe.each(KINDS)("under %s", (kind) => {
  test("a higher priority goes first, up to the cluster's highest", () => {
    const cluster = clusterOf(kind, { a: size(8192, 16) }, { "yarn.cluster.max-application-priority": "5" });
    const queue = queueOf(kind, "x");
    const [old, urgent] = [cluster.run(size(128), { queue }), cluster.run(size(128), { queue, priority: 9 })];
    expect(cluster.report(urgent).priority).toBe(5);
    const [first] = cluster.allocate(old, { asks: [ask(20)] }).allocated;
    cluster.allocate(urgent, { asks: [ask(20)] });
    cluster.exit(first);
    expect([cluster.allocate(old), cluster.allocate(urgent)].map(hostsOf)).toEqual([[], ["a"]]);
  });

  test("a request waits for its host, then for its rack, and then goes anywhere", () => {
    const cluster = clusterOf(kind, { far: size(16_384, 16) });
    const id = cluster.run(size(128), { queue: "b" });
    for (const host of ["data", "near"]) cluster.addNode(host, size(1024), "1", "/rack");
    const other = cluster.run(size(128), { queue: "b" });
    const onData = (count) => ({ asks: [ask(count, size(1024), { hosts: [{ host: "data", count }] })] });
    expect(hostsOf(cluster.allocate(other, onData(1)))).toEqual(["data"]);
    expect(hostsOf(cluster.allocate(id, onData(2)))).toEqual([]);
    expect(cluster.report(id).diagnostics).toContain("a host that has its data");
    const after = (ms) => {
      cluster.advance(ms);
      return hostsOf(cluster.allocate(id));
    };
    expect([999, 1, 999, 1].map(after)).toEqual([[], ["near"], [], ["far"]]);
  });
});

describe("a reservation", () => {
  /** The older application waits for 3 GB on a node that the younger keeps full of 1 GB containers. */
  function contested() {
    const cluster = clusterOf("fifo", { a: size(4352, 8) });
    const [large, small] = [cluster.run(size(128)), cluster.run(size(128))];
    const held = cluster.allocate(small, { asks: [ask(100)] }).allocated;
    cluster.allocate(large, { asks: [ask(1, size(3072))] });
    cluster.exit(held.pop());
    return { cluster, large, small, held };
  }

  test("gathers room for a large container, and shows in the reports", () => {
    const { cluster, large, small, held } = contested();
    expect(cluster.core.nodes.list()[0].reserved).toEqual(size(3072));
    expect(cluster.core.queues()[0].reserved).toEqual(size(3072));
    expect(cluster.report(large).diagnostics).toContain("node a:1 is reserved for it");
    expect(cluster.report(small).diagnostics).toContain(`reserved for ${large}`);
    for (const container of held.slice(1)) cluster.exit(container);
    expect([cluster.allocate(large), cluster.allocate(small)].map(hostsOf)).toEqual([["a"], []]);
  });

  test("is traded for room elsewhere", () => {
    const { cluster, large, small } = contested();
    cluster.addNode("b", size(3072));
    expect([cluster.allocate(large), cluster.allocate(small)].map(hostsOf)).toEqual([["b"], ["a"]]);
  });

  test("ends with its request", () => {
    const { cluster, large, small } = contested();
    cluster.allocate(large, { asks: [ask(0)] });
    expect(hostsOf(cluster.allocate(small))).toEqual(["a"]);
  });

  test("lapses, and the next lasts twice as long", () => {
    const { cluster, small, held } = contested();
    const grantsAfter = (ms) => {
      cluster.advance(ms);
      return cluster.allocate(small).allocated.length;
    };
    expect([29_999, 1].map(grantsAfter)).toEqual([0, 1]);
    cluster.exit(held.pop());
    expect([29_999, 30_000, 1].map(grantsAfter)).toEqual([0, 0, 1]);
  });
});

describe.each(["capacity", "fair"])("preemption under %s", (kind) => {
  function starved() {
    const cluster = clusterOf(kind, { a: size(8192, 8) });
    const hog = cluster.run(size(1024), { queue: "b" });
    const held = cluster.allocate(hog, { asks: [ask(20)] }).allocated;
    const late = cluster.submit(size(1024), { queue: queueOf(kind, "x") });
    while (!cluster.core.masters.hasNews(cluster.attempt(hog), cluster.now) && cluster.now < 10_000)
      cluster.advance(1000);
    const { containerId } = held.at(-1);
    expect(cluster.allocate(hog).warnings).toEqual([{ containerId, killInMs: 3000 }]);
    return { cluster, hog, late, containerId };
  }

  test("kills the newest container when its time is up, and its room goes to the starved queue", () => {
    const { cluster, hog, late, containerId } = starved();
    const after = (ms) => {
      cluster.advance(ms);
      cluster.obey();
      return cluster.allocate(hog);
    };
    expect(after(2999).completed).toEqual([]);
    expect(after(1)).toMatchObject({ allocated: [], completed: [{ containerId, exitStatus: -102 }] });
    expect(cluster.master(late)).toBeDefined();
  });

  test.each([
    ["nobody needs the room any more", (cluster, late) => cluster.core.clients.kill(late, undefined, cluster.now)],
    [
      "it is turned off",
      (cluster) => cluster.core.reconfigure({ ...configs[kind], preemption: undefined }, cluster.now),
    ],
  ])("withdraws its warning when %s", (_, change) => {
    const { cluster, hog, late } = starved();
    change(cluster, late);
    cluster.advance(10_000);
    cluster.obey();
    expect(cluster.allocate(hog)).toMatchObject({ warnings: [], completed: [] });
  });

  test("frees one node's room for a large container, however the small ones are spread", () => {
    const cluster = clusterOf(kind, Object.fromEntries([..."abcdefgh"].map((host) => [host, size(4096, 4)])));
    const hog = cluster.run(size(1024), { queue: "b" });
    const late = cluster.run(size(1024), { queue: queueOf(kind, "x") });
    cluster.allocate(hog, { asks: [ask(1000)] });
    let granted = cluster.allocate(late, { asks: [ask(1, size(4096, 4))] }).allocated;
    let killed = 0;
    while (granted.length === 0 && cluster.now < 120_000) {
      cluster.advance(1000);
      cluster.obey();
      killed += cluster.allocate(hog).completed.length;
      granted = cluster.allocate(late).allocated;
    }
    expect(granted).toHaveLength(1);
    expect(killed).toBeLessThanOrEqual(8);
  });
});
