import { expect, test } from "vitest";
import { size } from "../harness.js";
import { ANY_USER, clusterOf, GB, leaves, NESTED, PREEMPTION, workersOf } from "./support.js";

const ON = { ...ANY_USER, "yarn.resourcemanager.scheduler.monitor.enable": true };
const AT_ONCE = {
  ...ON,
  [`${PREEMPTION}.total_preemption_per_round`]: 1,
  [`${PREEMPTION}.natural_termination_factor`]: 1,
};
const HALVES = leaves({ a: 50, b: 50 });

/** One application for each queue, which holds `used` containers and waits for `pending`. The cluster is full. */
function standing(keys, used, pending) {
  const cluster = clusterOf(keys, 100);
  const ids = used.map((count, index) => cluster.unmanaged("abcd"[index], count));
  for (const [index, id] of ids.entries()) cluster.want(id, pending[index]);
  return { cluster, ids };
}

function warnedInFirstRound({ cluster, ids }) {
  cluster.advance(3000);
  return ids.map((id) => cluster.allocate(id).warnings?.length ?? 0);
}

/** Returns how many containers were killed. */
function settle(cluster, ids, seconds = 400) {
  let killed = 0;
  for (let second = 0; second < seconds; second++) {
    cluster.advance(1000);
    cluster.obey();
    for (const id of ids) {
      const response = cluster.allocate(id);
      cluster.launch(response);
      killed += response.completed.length;
    }
  }
  return killed;
}

// The first two are from Hadoop's TestProportionalCapacityPreemptionPolicy.
test.each([
  ["in proportion", { a: 10, b: 40, c: 20, d: 30 }, [30, 60, 10, 0], [20, 5, 20, 0], [10, 0, 0, 0]],
  ["nothing within the dead zone", { a: 40, b: 40, c: 20 }, [39, 43, 18], [10, 0, 0], [0, 0, 0]],
  ["no more than is wanted", { a: 50, b: 50 }, [100, 0], [0, 3], [3, 0]],
  ["nothing for a queue that has its guarantee", { a: 20, b: 20, c: 60 }, [80, 20], [0, 50], [0, 0]],
])("takes %s", (_, capacities, used, pending, expected) => {
  expect(warnedInFirstRound(standing({ ...leaves(capacities), ...AT_ONCE }, used, pending))).toEqual(expected);
});

test.each([
  [{}, 50],
  [{ [`${PREEMPTION}.total_preemption_per_round`]: 0.1 }, 10],
  [{ [`${PREEMPTION}.natural_termination_factor`]: 0.1 }, 5],
  [{ [`${PREEMPTION}.max_ignored_over_capacity`]: 1 }, 0],
  [{ [`${PREEMPTION}.monitoring_interval`]: 3001 }, 0],
  [{ "root.a.disable_preemption": true }, 0],
  [{ "root.disable_preemption": true }, 0],
  [{ "root.b.user-limit-factor": 0.2 }, 11],
])("with %j, a round warns %i of the 50 borrowed containers", (keys, expected) => {
  expect(warnedInFirstRound(standing({ ...HALVES, ...AT_ONCE, ...keys }, [100, 0], [0, 100]))).toEqual([expected, 0]);
});

test("observe_only reports what it would take, and takes nothing", () => {
  const { cluster, ids } = standing({ ...HALVES, ...AT_ONCE, [`${PREEMPTION}.observe_only`]: true }, [100, 0], [0, 3]);
  expect(settle(cluster, ids, 30)).toBe(0);
  expect(cluster.queue("root.a").capacity.wouldPreempt).toEqual(size(3 * GB, 3));
});

test("by default it settles at the edge of the dead zone, and no container dies in vain", () => {
  const { cluster, ids } = standing({ ...HALVES, ...ON }, [100, 0], [100, 100]);
  const killed = settle(cluster, ids, 590);
  const [a, b] = cluster.holds(...ids);
  expect(a).toBeGreaterThanOrEqual(50);
  expect(a).toBeLessThanOrEqual(55);
  expect([killed, a + b]).toEqual([b, 100]);
});

test("wins back cores, even where shares are measured in memory", () => {
  const cluster = clusterOf({ ...HALVES, ...AT_ONCE }, 100, 8);
  const ids = [cluster.unmanaged("a", 100), cluster.unmanaged("b", 100)];
  expect(settle(cluster, ids, 60)).toBe(4);
  expect(cluster.holds(...ids)).toEqual([4, 4]);
});

test.each([
  ["small containers", 4, 1, ON],
  ["a large container", 1, 4, ON],
  ["small containers at once", 4, 1, AT_ONCE],
])("takes from a sibling under a full parent, though the nodes have room: %s", (_, count, gb, keys) => {
  const cluster = clusterOf({ ...NESTED, ...keys, "root.a.maximum-capacity": 50 }, 80);
  const ids = [cluster.unmanaged("y", 100), cluster.unmanaged("b", 30), cluster.unmanaged("x", count, size(gb * GB))];
  expect(settle(cluster, ids, 120)).toBe(4);
  expect(cluster.holds(...ids)).toEqual([36, 30, count]);
});

test("takes workers before their ApplicationMaster, and says why the queue gets no more", () => {
  const cluster = clusterOf({ ...HALVES, ...AT_ONCE, "maximum-am-resource-percent": 1 }, 8);
  const old = cluster.start("a", 4);
  const young = cluster.start("a", 100);
  const late = cluster.unmanaged("b", 4);
  cluster.advance(3000);
  expect(cluster.report(young).diagnostics).toContain("root.a is above its guarantee and is giving containers back");
  settle(cluster, [old, young, late], 30);
  expect([old, young, late].map((id) => workersOf(cluster, id).length)).toEqual([2, 0, 4]);
  expect(cluster.report(young).attempts).toHaveLength(1);
});
