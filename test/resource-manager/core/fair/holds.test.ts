import { describe, expect, test } from "vitest";
import { ask, size } from "../harness.js";
import { FairCluster, fair, GB, queue } from "./support.js";

const slots = (count) => size(count * GB, count);

/** Small containers keep p at its maximum of 8, on nodes with room to spare. Then a large one is asked for. */
function contested({ largeIn = "p.x", large: wanted = slots(4), y = {}, rest = {} } = {}) {
  const p = queue("p", { max: slots(8) }, [queue("x"), queue("y", y)]);
  const cluster = new FairCluster(fair([p, queue("b")], rest), { a: slots(16), b: slots(16) });
  const small = cluster.unmanaged("p.y", 0);
  const held = cluster.allocate(small, { asks: [ask(100)] }).allocated;
  cluster.launch({ allocated: held });
  const large = cluster.unmanaged(largeIn, 1, wanted);
  const end = (count) => {
    for (const container of held.splice(0, count)) cluster.exit(container);
  };
  return { cluster, small, large, end };
}

describe("a queue at its maximum", () => {
  test.each([
    ["a parent", {}],
    ["a leaf", { largeIn: "p.y", y: { max: slots(8) } }],
    ["a leaf below a parent", { largeIn: "p.y", y: { max: slots(7) }, large: slots(3) }],
    ["a parent short of cores", { large: size(GB, 4) }],
  ])("gathers room for a large container: %s", (_, options) => {
    const { cluster, small, large, end } = contested(options);
    end(2);
    expect(cluster.report(small).diagnostics).toMatch(RegExp(`queue root.p.*maxResources.*gathering.* for ${large}`));
    end(2);
    expect(cluster.holds(large, small)).toEqual([1, 4]);
  });

  test("holds up no other queue", () => {
    const { cluster, end } = contested();
    end(1);
    expect(cluster.holds(cluster.unmanaged("b", 100))).toEqual([25]);
  });

  test("gives the room up with the request", () => {
    const { cluster, small, large, end } = contested();
    end(2);
    expect(cluster.holds(small)).toEqual([6]);
    cluster.want(large, 0, slots(4));
    expect(cluster.holds(small)).toEqual([8]);
  });

  test("keeps no room for a container that could never fit it", () => {
    const { cluster, small, end } = contested({ large: slots(9) });
    end(2);
    expect(cluster.holds(small)).toEqual([8]);
  });

  test("keeps no room for a container that no node would take", () => {
    const { cluster, small, large, end } = contested();
    cluster.allocate(large, { blacklist: ["a", "b"] });
    end(2);
    expect(cluster.holds(small)).toEqual([8]);
  });

  test("keeps no room for a less deserving container", () => {
    const { cluster, small, end } = contested({ y: { min: slots(8) } });
    end(2);
    expect(cluster.holds(small)).toEqual([8]);
  });

  test("gives others a turn, and then keeps the room twice as long", () => {
    const { cluster, small, end } = contested();
    const after = (ms) => {
      cluster.advance(ms);
      return cluster.holds(small)[0];
    };
    end(1);
    expect([after(29_999), after(1)]).toEqual([7, 8]);
    end(1);
    expect([after(59_999), after(1)]).toEqual([7, 8]);
  });

  test("keeps no room from a leaf that preemption is feeding", () => {
    const preemption = { intervalMs: 500, waitBeforeKillMs: 1000, utilizationThreshold: 0 };
    const p = queue("p", { max: slots(8) }, [
      queue("x"),
      queue("y", { fairShareTimeoutMs: 1000, fairShareThreshold: 1 }),
      queue("z", { preemptable: false }),
    ]);
    const cluster = new FairCluster(fair([p, queue("b")], { preemption }), { a: slots(12) });
    cluster.unmanaged("p.z", 5);
    cluster.unmanaged("b", 100);
    const ids = [cluster.unmanaged("p.x", 1, slots(4)), cluster.unmanaged("p.y", 1)];
    for (let step = 0; step < 10; step++) {
      cluster.advance(500);
      cluster.obey();
    }
    expect(cluster.holds(...ids)).toEqual([0, 1]);
  });
});
