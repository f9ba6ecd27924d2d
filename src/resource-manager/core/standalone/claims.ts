import type { ClaimTerms } from "../../../common/wire/records.js";
import type { Ledger } from "../ledger.js";
import { isAllowed } from "../node-pool.js";
import type { CoreOptions } from "../options.js";
import type { Attempt, Demand } from "../state.js";
import { dealCores } from "./deal-cores.js";

interface Claim {
  /** The ask as it came: `count` executors, each at least of size `resource`. No scheduler sees it. */
  readonly asked: Demand;
  readonly terms: ClaimTerms;
}

/**
 * What standalone applications want. A claim names neither sizes nor nodes, so it is turned into ordinary demands that
 * name both, anew whenever the free room changes. Those wait in the application's queue, under its limits.
 */
export class Claims {
  readonly #claims = new Map<Attempt, Claim>();
  readonly #ledger: Ledger;
  readonly #options: CoreOptions;

  constructor(ledger: Ledger, options: CoreOptions) {
    this.#ledger = ledger;
    this.#options = options;
  }

  /** Replaces the attempt's claim, and all of its demands. */
  set(asked: Demand, terms: ClaimTerms): void {
    this.#claims.set(asked.attempt, { asked, terms });
  }

  /** The attempt has been told of this many grants, so its next claim will leave them out. */
  handedOver(attempt: Attempt, grants: number): void {
    const claim = this.#claims.get(attempt);
    if (claim) claim.asked.count -= grants;
  }

  /** Brings the demands up to date. True if one is new, so that there may be more to grant. */
  replan(): boolean {
    let added = false;
    for (const [attempt, claim] of this.#claims) {
      if (attempt.state !== "RUNNING") {
        this.#claims.delete(attempt);
        continue;
      }
      const planned = new Map(this.#plan(claim).map((demand) => [demand.key, demand]));
      for (const demand of attempt.demands.values())
        if (planned.get(demand.key)?.count === demand.count) planned.delete(demand.key);
        else this.#ledger.dropDemand(demand);
      for (const demand of planned.values()) this.#ledger.setDemand(demand);
      added ||= planned.size > 0;
    }
    return added;
  }

  #plan({ asked, terms }: Claim): Demand[] {
    const { attempt, resource: unit } = asked;
    const { pool } = this.#ledger;
    const executors = asked.count - attempt.newlyAllocated.size;
    if (executors <= 0) return [];
    const { containers } = attempt.application;
    // With nothing to run on, it stands in line for one executor, and so can say why it waits.
    const standing = containers.size > (attempt.master ? 1 : 0) ? [] : [{ ...asked, count: 1, hosts: new Map() }];
    if (!pool.hasRoom(unit)) return standing;

    const held = Array.from(containers).filter(({ demand }) => !demand.isMaster);
    const { growTo, spreadOut = this.#options.spreadOut } = terms;
    const maxCores = terms.maxCores ?? Math.max(unit.vcores, this.#options.defaultCores ?? Number.POSITIVE_INFINITY);
    const cores = held.reduce((left, { demand }) => left - demand.resource.vcores, maxCores);
    if (cores < unit.vcores) return [];
    const taken = new Set(growTo ? held.map(({ node }) => node) : []);
    const nodes = Array.from(pool.all()).filter(
      (node) => !node.reservation && !taken.has(node) && isAllowed(node, asked),
    );
    const hands = dealCores(nodes, { unit, growTo, spreadOut, cores, executors });
    if (hands.length === 0) return standing;
    return hands.map(({ node, executors: count, coresEach: vcores }) => ({
      ...asked,
      key: `${node.sequence}/${vcores}`,
      onlyOn: node,
      resource: { memoryMb: unit.memoryMb, vcores },
      count,
      hosts: new Map(),
    }));
  }
}
