import { describe, expect, test } from "vitest";
import { ask, Harness, size } from "../harness.js";
import { KINDS, queueOf, schedulerOf } from "../tenants.js";
import { Framework } from "./support.js";

const NODE = size(4096, 4);
const WHOLE = [["a", NODE]];
const [SUPPRESS, REVIVE] = [{ type: "suppress" }, { type: "revive" }];

function oneFramework(settings = {}) {
  const cluster = new Harness({ a: NODE }, settings);
  return { cluster, framework: new Framework(cluster) };
}

describe("an offer", () => {
  test("is spent once, on containers that are rounded up, and its rest is declined", () => {
    const { cluster, framework } = oneFramework();
    const [{ offerId }] = framework.offers;
    const { allocated, offers } = framework.accept([size(1000), size(1024, 2)]);
    expect(allocated.map(({ resource }) => resource)).toEqual([size(1024), size(1024, 2)]);
    expect(offers).toEqual([]);
    const again = framework.send([{ type: "accept", offerId, tasks: [size(128)] }]);
    expect(again).toMatchObject({ allocated: [], dropped: [{ offerId, cause: "rescinded" }] });
    cluster.advance(5000);
    expect(framework.offered()).toEqual([["a", size(2048, 1)]]);
  });

  test("cannot be overspent, or spent by another framework", () => {
    const { cluster, framework } = oneFramework({ "yarn.scheduler.maximum-allocation-vcores": "3" });
    const stolen = new Framework(cluster).send([
      { type: "accept", offerId: framework.offers[0].offerId, tasks: [size(128)] },
    ]);
    expect(stolen.allocated).toEqual([]);
    const { allocated, dropped } = framework.accept([size(128, 4), size(3072), size(2048)]);
    expect(allocated).toHaveLength(1);
    expect(dropped.map(({ reason }) => reason)).toEqual([
      expect.stringContaining("maximum-allocation"),
      expect.stringContaining("is left of the offer"),
    ]);
  });

  test("is not spent again by a request that is repeated", () => {
    const { cluster, framework } = oneFramework();
    const { responseId, offers } = framework;
    const first = framework.accept([size(1024)]);
    expect(
      framework.send([{ type: "accept", offerId: offers[0].offerId, tasks: [size(1024)] }], { responseId }),
    ).toEqual(first);
    expect(cluster.used()).toBe(1024);
  });

  test("goes to another framework when it times out", () => {
    const { cluster, framework } = oneFramework({ "heddle.mesos.offerTimeout": "2s" });
    const other = new Framework(cluster);
    cluster.advance(1999);
    expect([framework.hasNews(), other.hasNews()]).toEqual([false, false]);
    cluster.advance(1);
    expect([framework.hasNews(), other.hasNews()]).toEqual([true, true]);
    expect([framework.offered(), other.offered()]).toEqual([[], WHOLE]);
  });

  test("shrinks for an application that asks, and grows back", () => {
    const { cluster, framework } = oneFramework();
    const asker = cluster.run(size(1024));
    const [container] = cluster.allocate(asker, { asks: [ask(1)] }).allocated;
    expect(framework.accept([NODE]).dropped).toMatchObject([{ cause: "rescinded" }]);
    expect(framework.offered()).toEqual([["a", size(2048, 2)]]);
    cluster.exit(container);
    expect(framework.offered()).toEqual([
      ["a", size(2048, 2)],
      ["a", size(1024, 1)],
    ]);
  });

  const sick = (cluster, healthReport) =>
    cluster.core.nodes.report({ ...cluster.nodes.get("a"), started: [], completed: [], healthReport }, cluster.now);
  test.each([
    ["lost", (cluster) => cluster.advance(30_000, ["a"]), (cluster) => cluster.addNode("a", NODE, "2")],
    ["unhealthy", (cluster) => sick(cluster, "disk full"), (cluster) => sick(cluster, undefined)],
    [
      "decommissioning",
      ({ core }) => core.nodes.decommission("a", 60_000, 0),
      ({ core }) => core.nodes.recommission("a", 0),
    ],
  ])("is rescinded while its node is %s", (_, leave, comeBack) => {
    const { cluster, framework } = oneFramework({ "heddle.mesos.offerTimeout": "1h" });
    framework.accept([size(1024)]);
    framework.send([REVIVE]);
    leave(cluster);
    expect(framework.hasNews()).toBe(true);
    expect(framework.accept([size(1024)])).toMatchObject({
      offers: [],
      allocated: [],
      dropped: [{ cause: "rescinded" }],
    });
    comeBack(cluster);
    expect(framework.offered()).toHaveLength(1);
  });
});

describe("a refusal", () => {
  test.each([
    [undefined, 5000],
    [0, 1000],
    [20_000, 20_000],
  ])("of %s ms lasts %i ms", (refuseMs, lasts) => {
    const { cluster, framework } = oneFramework();
    framework.decline(refuseMs);
    cluster.advance(lasts - 1);
    expect(framework.offered()).toEqual([]);
    cluster.advance(1);
    expect(framework.offered()).toEqual(WHOLE);
  });

  test("binds no other framework, and no larger offer", () => {
    const { cluster, framework } = oneFramework();
    const [task] = framework.accept([size(1024)], 60_000).allocated;
    const other = new Framework(cluster);
    expect(other.offered()).toEqual([["a", size(3072, 3)]]);
    other.send([SUPPRESS]);
    other.decline();
    cluster.exit(task);
    expect(framework.offered()).toEqual(WHOLE);
  });

  test("is forgotten on revival, which also ends suppression", () => {
    const { cluster, framework } = oneFramework();
    framework.decline(600_000);
    framework.send([SUPPRESS]);
    cluster.addNode("b", NODE);
    expect(framework.offered()).toEqual([]);
    expect(framework.send([REVIVE]).offers).toHaveLength(2);
  });
});

describe("Dominant Resource Fairness", () => {
  test("the paper's example: 9 CPUs and 18 GB give three tasks of <1, 4> and two of <3, 1>", () => {
    const cluster = new Harness();
    const tasks = { A: size(4096, 1), B: size(1024, 3) };
    const frameworks = { A: new Framework(cluster), B: new Framework(cluster) };
    cluster.addNode("a", size(18 * 1024, 9));
    const offeree = () => ["A", "B"].find((name) => frameworks[name].offered().length > 0);
    let order = "";
    for (let name = offeree(); name; name = offeree()) {
      const { offerId } = frameworks[name].offers[0];
      // It revives at once, so that shares alone decide who is next.
      frameworks[name].send([{ type: "accept", offerId, tasks: [tasks[name]] }, REVIVE]);
      order += name;
    }
    expect(order).toBe("ABABA");
    expect(Object.values(frameworks).map(({ id }) => cluster.report(id).allocated)).toEqual([
      size(12 * 1024, 3),
      size(2048, 6),
    ]);
  });

  /** Nodes of one task each join one by one, so that every offer is a fresh decision. */
  function shares(nodes, roles, settings = {}) {
    const cluster = new Harness({}, settings);
    const frameworks = roles.map((role) => new Framework(cluster, { role }));
    for (let index = 0; index < nodes; index++) cluster.addNode(`n${index}`, size(1024));
    return frameworks.map((one) => one.offered().length);
  }

  test("unanswered offers count, and roles share by weight", () => {
    expect(shares(12, ["etl", "adhoc"])).toEqual([6, 6]);
    expect(shares(14, ["etl", "adhoc", "*"], { "heddle.mesos.weights": "etl=2, adhoc = 0.5" })).toEqual([8, 2, 4]);
  });

  test("a role gains nothing from having more frameworks", () => {
    expect(shares(12, ["many", "many", "many", "one"])).toEqual([2, 2, 2, 6]);
  });

  test("a tie goes to fewer offers so far, and then to the name", () => {
    const cluster = new Harness();
    const [second, first] = ["y", "x"].map((role) => new Framework(cluster, { role }));
    cluster.addNode("a", NODE);
    expect(first.offered()).toEqual(WHOLE);
    cluster.addNode("a", NODE, "2");
    expect(second.offered()).toEqual(WHOLE);
  });

  test.each(["etl", "etl=0", "etl=-1", "etl=x", "=2", "a=1=2", "a=1,a=2", "a/b=1"])(
    "weights of %s are refused",
    (weights) => {
      expect(() => new Harness({}, { "heddle.mesos.weights": weights })).toThrow(/heddle.mesos.weights cannot have/);
    },
  );
});

test("teardown stops a framework's tasks, and passes on its offers and its room", () => {
  const { cluster, framework } = oneFramework();
  framework.accept([size(1024)]);
  framework.send([REVIVE]);
  const other = new Framework(cluster);
  framework.teardown();
  expect(other.offered()).toEqual([["a", size(3072, 3)]]);
  cluster.obey();
  other.send(other.send().offers.map(({ offerId }) => ({ type: "decline", offerId })));
  expect([cluster.used(), other.offered()]).toEqual([0, WHOLE]);
  expect(() => framework.send()).toThrow(expect.objectContaining({ code: "ATTEMPT_ENDED" }));
});

test.each(KINDS.filter((kind) => kind !== "fifo"))("%s: tasks stay within their queue's maximum", (kind) => {
  const cluster = new Harness({ a: NODE }, {}, schedulerOf(kind));
  const framework = new Framework(cluster, { queue: queueOf(kind, "x") });
  expect(framework.accept([NODE]).dropped).toMatchObject([{ cause: "refused" }]);
  expect(cluster.report(framework.id).diagnostics).toMatch(
    /^Waiting for an offer of .* was refused, because .*root\.a/,
  );
  cluster.advance(1000);
  framework.send([REVIVE]);
  expect(framework.accept(Array(4).fill(size(1024))).allocated).toHaveLength(3);
});

test("a framework must subscribe first, with a task that some node could hold", () => {
  const cluster = new Harness({ a: NODE });
  expect(() => new Framework(cluster, { taskResource: size(8192) })).toThrow(/the largest node has/);
  const attemptId = cluster.attempt(cluster.run());
  expect(() => cluster.core.masters.exchange(attemptId, { responseId: 0, calls: [], kill: [] }, 0)).toThrow(
    /not subscribed/,
  );
});
