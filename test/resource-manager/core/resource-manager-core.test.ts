import { describe, expect, test } from "vitest";
import { ask, Harness, size } from "./harness.js";

const hosts = ({ allocated }) => allocated.map(({ host }) => host);
const refusal = (code, text = /./) => expect.objectContaining({ code, message: expect.stringMatching(text) });

describe("applications", () => {
  test("run from submission to retirement under YARN's ids", () => {
    const cluster = new Harness({ a: size(4096, 4) });
    const id = cluster.run();
    const [worker] = cluster.allocate(id, { asks: [ask(1)] }).allocated;
    expect([id, cluster.attempt(id), worker.containerId]).toEqual([
      "application_17_0001",
      "appattempt_17_0001_000001",
      "container_17_0001_01_000002",
    ]);
    cluster.advance(2000);
    cluster.core.masters.finish(cluster.attempt(id), { finalStatus: "FAILED", diagnostics: "threw" }, cluster.now);
    cluster.core.masters.finish(cluster.attempt(id), { finalStatus: "SUCCEEDED" }, cluster.now);
    cluster.obey();
    expect(cluster.report(id)).toMatchObject({ state: "FINISHED", finalStatus: "FAILED", liveContainers: 1 });
    cluster.exit(cluster.master(id), 1);
    expect(cluster.report(id)).toMatchObject({ diagnostics: "threw", liveContainers: 0, memoryMbSeconds: 3072 });
    expect(cluster.core.clients.containers(id).map(({ exitStatus }) => exitStatus)).toEqual([1, -107]);
  });

  test("a master that lingers after its outcome is stopped", () => {
    const cluster = new Harness({ a: size(4096, 4) });
    const id = cluster.run();
    cluster.core.masters.finish(cluster.attempt(id), { finalStatus: "SUCCEEDED" }, 0);
    cluster.advance(10_000);
    cluster.obey();
    expect(cluster.report(id)).toMatchObject({ finalStatus: "SUCCEEDED", liveContainers: 0 });
  });

  test.each([
    { name: "two crashes fail it", statuses: [1, 1], want: "FAILED" },
    { name: "a clean exit without an outcome is a failure", statuses: [0, 0], want: "FAILED" },
    { name: "the cluster's faults use up no attempt", statuses: [-100, -102, 1], want: "ACCEPTED" },
  ])("$name", ({ statuses, want }) => {
    const cluster = new Harness({ a: size(4096, 4) });
    const id = cluster.submit(size(512), { maxAttempts: 9 });
    for (const status of statuses) {
      cluster.obey();
      cluster.exit(cluster.master(id), status, "the tail");
    }
    expect(cluster.report(id)).toMatchObject({ state: want, diagnostics: expect.stringContaining("the tail") });
  });

  test("a silent master is replaced and fenced, and loses its containers", () => {
    const cluster = new Harness({ a: size(4096, 4) });
    const id = cluster.run();
    const first = cluster.attempt(id);
    cluster.allocate(id, { asks: [ask(2)] });
    cluster.advance(119_999);
    expect(cluster.attempt(id)).toBe(first);
    cluster.advance(1);
    cluster.obey();
    expect(cluster.report(id)).toMatchObject({ state: "ACCEPTED", liveContainers: 1 });
    expect(() => cluster.core.masters.hasNews(first, cluster.now)).toThrow(refusal("ATTEMPT_ENDED", /silent/));
  });

  test("only the latest ended applications are remembered, and unfinished ones are limited", () => {
    const limits = { "yarn.resourcemanager.max-completed-applications": "2" };
    const cluster = new Harness({}, { ...limits, "heddle.resourcemanager.maxApplications": "4" });
    const ids = [1, 2, 3, 4].map(() => cluster.submit());
    expect(() => cluster.submit()).toThrow(refusal("TOO_MANY_APPLICATIONS"));
    for (const id of ids.slice(1)) cluster.core.clients.kill(id, undefined, 0);
    expect(cluster.core.clients.list(0).map(({ applicationId }) => applicationId)).toEqual([ids[0], ids[2], ids[3]]);
  });
});

describe("sizes", () => {
  test.each([
    [size(1408), size(1408)],
    [size(1409, 2), size(1536, 2)],
    [size(0, 0), size(128)],
  ])("%o is granted as %o", (asked, granted) => {
    const cluster = new Harness({ a: size(4096, 4) });
    expect(cluster.allocate(cluster.run(), { asks: [ask(1, asked)] }).allocated[0].resource).toEqual(granted);
  });

  test("an ask that no node can hold fails the whole call, with the figures", () => {
    const cluster = new Harness({ a: size(4096, 2), b: size(1024, 8) });
    const id = cluster.run();
    const asks = [ask(1), ask(1, size(2048, 4), { requestId: 1 })];
    const figures = /2048 MB and 4 cores.*4096 MB and 2 cores, and 1024 MB and 8 cores.*--executor-memory/s;
    expect(() => cluster.allocate(id, { asks })).toThrow(refusal("CONTAINER_TOO_LARGE", figures));
    expect(cluster.allocate(id).allocated).toEqual([]);
  });

  test("a master never takes the only room that its workers could have", () => {
    const cluster = new Harness({ big: size(4096, 4) });
    const needs = { workerResource: size(4096) };
    expect(() => cluster.submit(size(512), needs)).toThrow(refusal("CONTAINER_TOO_LARGE", /beside/));
    cluster.addNode("small", size(512));
    expect(hosts(cluster.allocate(cluster.run(size(512), needs), { asks: [ask(1, size(4096))] }))).toEqual(["big"]);
  });
});

describe("allocate", () => {
  test("counts are absolute, and zero cancels", () => {
    const cluster = new Harness({ a: size(512) });
    const id = cluster.run();
    for (const count of [5, 2, 2]) cluster.allocate(id, { asks: [ask(count, size(512))] });
    cluster.allocate(id, { asks: [ask(3, size(256), { requestId: 1 })] });
    cluster.allocate(id, { asks: [ask(0, size(256), { requestId: 1 })] });
    cluster.collect();
    cluster.addNode("b", size(8192, 8));
    expect(cluster.collect()).toEqual([{ type: "news", attemptId: cluster.attempt(id) }]);
    expect(hosts(cluster.allocate(id))).toEqual(["b", "b"]);
  });

  test("a repeated request gets the same answer and is not applied again", () => {
    const cluster = new Harness({ a: size(8192, 8) });
    const id = cluster.run();
    const first = cluster.allocate(id, { asks: [ask(2)] });
    expect(cluster.allocate(id, { responseId: 0, asks: [ask(2)] })).toEqual(first);
    expect(cluster.report(id).liveContainers).toBe(3);
    expect(() => cluster.allocate(id, { responseId: 5 })).toThrow(refusal("OUT_OF_SEQUENCE"));
  });

  test.each([
    { name: "spreads over the emptiest nodes", request: { asks: [ask(3)] }, want: ["b", "c", "a"] },
    {
      name: "prefers the hosts asked for, as often as asked",
      request: { asks: [ask(3, size(1024), { hosts: [{ host: "a", count: 2 }] })] },
      want: ["a", "a", "b"],
    },
    {
      name: "does not wait for a host",
      request: { asks: [ask(1, size(1024), { hosts: [{ host: "z", count: 1 }] })] },
      want: ["b"],
    },
    { name: "avoids listed hosts and nodes", request: { asks: [ask(2)], blacklist: ["b", "a:1"] }, want: ["c", "c"] },
  ])("$name", ({ request, want }) => {
    const cluster = new Harness({ a: size(4096, 4), b: size(4096, 4), c: size(4096, 4) });
    expect(hosts(cluster.allocate(cluster.run(), request))).toEqual(want);
  });

  test("released room is free only once the node confirms, and the completion comes once", () => {
    const cluster = new Harness({ a: size(1536, 2) });
    const id = cluster.run();
    const [{ containerId }] = cluster.allocate(id, { asks: [ask(2)] }).allocated;
    const release = [containerId, containerId, cluster.master(id).containerId];
    expect(cluster.allocate(id, { release })).toMatchObject({ allocated: [], completed: [] });
    cluster.obey();
    const response = cluster.allocate(id, { release });
    expect(response).toMatchObject({ allocated: [{ host: "a" }], completed: [{ containerId, exitStatus: -100 }] });
    expect(cluster.allocate(id).completed).toEqual([]);
  });

  test("a grant that is never started is taken back", () => {
    const cluster = new Harness({ a: size(4096, 4) }, { "yarn.am.liveness-monitor.expiry-interval-ms": "1h" });
    const id = cluster.run();
    const [used, unused] = cluster.allocate(id, { asks: [ask(2)] }).allocated;
    cluster.status(used.nodeId, [used.containerId], []);
    cluster.advance(600_000);
    cluster.obey();
    expect(cluster.allocate(id).completed).toMatchObject([{ containerId: unused.containerId, exitStatus: -100 }]);
  });
});

describe("first in, first out", () => {
  test("the oldest application is served first, and a later one takes what it cannot use", () => {
    const cluster = new Harness({ a: size(8192, 8) });
    const [old, young] = [cluster.run(), cluster.run()];
    cluster.allocate(young, { asks: [ask(9)], blacklist: ["a"] });
    cluster.allocate(old, { asks: [ask(9, size(2048))], blacklist: ["a"] });
    expect(cluster.report(old).diagnostics).toMatch(/9 more containers.*avoids/);
    cluster.addNode("b", size(5120, 8));
    expect([old, young].map((id) => cluster.allocate(id).allocated.length)).toEqual([2, 1]);
  });

  test("masters cannot fill the cluster, and a waiting application says why it waits", () => {
    const cluster = new Harness();
    const [first, second] = [cluster.submit(), cluster.submit()];
    expect(cluster.report(first).diagnostics).toMatch(/no running node/);
    cluster.addNode("a", size(8192, 2));
    expect(cluster.report(second).diagnostics).toMatch(/maxMasterShare/);
    cluster.core.masters.register(cluster.attempt(first), undefined, 0);
    cluster.allocate(first, { asks: [ask(2)] });
    expect(cluster.report(first).diagnostics).toMatch(/1 more container .*in use: 1536 MB and 2 cores/);
    cluster.core.clients.kill(first, undefined, 0);
    cluster.obey();
    expect(cluster.report(second).attempts[0].state).toBe("LAUNCHED");
  });
});

describe("nodes", () => {
  test.each([
    { name: "silence", lose: (cluster) => cluster.advance(30_000, ["b"]) },
    { name: "a restart", lose: (cluster) => cluster.addNode("b", size(2048), "2") },
    {
      name: "a broken connection",
      lose: (cluster) => {
        cluster.core.nodes.disconnected(cluster.nodes.get("b"), 0);
        cluster.advance(3000, ["b"]);
      },
    },
  ])("$name loses a node's containers, and fences it", ({ lose }) => {
    const cluster = new Harness({ a: size(512, 2), b: size(2048) });
    const id = cluster.run();
    const before = cluster.nodes.get("b");
    cluster.allocate(id, { asks: [ask(1)] });
    lose(cluster);
    expect(cluster.allocate(id).completed).toMatchObject([
      { exitStatus: -100, diagnostics: expect.stringContaining("b:1") },
    ]);
    expect(() => cluster.core.nodes.heartbeat(before, cluster.now)).toThrow(refusal("NODE_UNKNOWN"));
    // Nor does a late copy of its registration bring it back.
    expect(() => cluster.core.nodes.register(before, cluster.now)).toThrow(refusal("NODE_UNKNOWN"));
  });

  test("a grant that is lost before the master hears of it is made again elsewhere", () => {
    const cluster = new Harness({ a: size(512) });
    const id = cluster.run();
    cluster.allocate(id, { asks: [ask(1, size(512))] });
    cluster.addNode("b", size(512));
    cluster.core.nodes.unregister(cluster.nodes.get("b"), 0);
    cluster.addNode("c", size(4096, 4));
    expect(cluster.allocate(id)).toMatchObject({ allocated: [{ host: "c" }], completed: [] });
  });
});
