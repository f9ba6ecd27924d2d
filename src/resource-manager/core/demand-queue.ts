import type { Resource } from "../../common/wire/records.js";
import { Heap } from "./heap.js";
import type { ClusterView } from "./scheduler.js";
import type { Application, Demand } from "./state.js";

/** Negative if `a` is served first. It must tell any two applications apart. */
export type ApplicationOrder = (a: Application, b: Application) => number;

export const byPriorityThenAge: ApplicationOrder = (a, b) => b.priority - a.priority || a.sequence - b.sequence;

const withinApplication = (a: Demand, b: Demand): number => a.priority - b.priority || a.requestId - b.requestId;

/** What decides whether a demand fits a node or a queue's limits. */
export interface Shape {
  readonly isMaster: boolean;
  readonly resource: Resource;
}

interface Line extends Shape {
  readonly applications: Heap<Application>;
  readonly demands: Map<Application, Demand[]>;
}

const keyOf = ({ isMaster, resource }: Shape): string => `${isMaster}/${resource.memoryMb}/${resource.vcores}`;

/**
 * The waiting demands of some applications, in order. Demands of one shape fit or fail together, so they stand in one
 * line, and a look at the head of each line settles them all.
 */
export class DemandQueue {
  readonly #lines = new Map<string, Line>();
  readonly #order: ApplicationOrder;

  constructor(order: ApplicationOrder = byPriorityThenAge) {
    this.#order = order;
  }

  get isEmpty(): boolean {
    return this.#lines.size === 0;
  }

  add(demand: Demand): void {
    const { isMaster, resource, attempt } = demand;
    const line = this.#lines.get(keyOf(demand)) ?? {
      isMaster,
      resource,
      applications: new Heap<Application>((a, b) => this.#order(a, b) < 0),
      demands: new Map<Application, Demand[]>(),
    };
    this.#lines.set(keyOf(demand), line);
    const others = line.demands.get(attempt.application) ?? [];
    line.demands.set(attempt.application, [...others, demand].sort(withinApplication));
    line.applications.put(attempt.application);
  }

  delete(demand: Demand): void {
    const { application } = demand.attempt;
    const line = this.#lines.get(keyOf(demand));
    const others = line?.demands.get(application)?.filter((other) => other !== demand);
    if (!line || !others) return;
    if (others.length > 0) {
      line.demands.set(application, others);
      return;
    }
    line.demands.delete(application);
    line.applications.delete(application);
    if (line.demands.size === 0) this.#lines.delete(keyOf(demand));
  }

  /** Call it whenever something that the order reads has changed for this application. */
  reorder(application: Application): void {
    for (const line of this.#lines.values()) if (line.demands.has(application)) line.applications.put(application);
  }

  /**
   * The first demand that the cluster can place and the limits allow. `allowsShape` is asked once for each line.
   * `allows` is asked demand by demand, so the cost grows with the number that it refuses.
   */
  first(
    cluster: ClusterView,
    allowsShape?: (shape: Shape) => boolean,
    allows?: (demand: Demand) => boolean,
  ): Demand | undefined {
    const placeable = (demand: Demand): boolean => allows?.(demand) !== false && cluster.accepts(demand);
    let best: Demand | undefined;
    for (const line of this.#lines.values()) {
      const head = line.applications.top!;
      if (best && this.#order(best.attempt.application, head) < 0) continue;
      if (allowsShape?.(line) === false || !cluster.hasRoom(line.resource)) continue;
      let demand = line.demands.get(head)!.find(placeable);
      if (!demand) {
        const application = line.applications.first((one) => one !== head && line.demands.get(one)!.some(placeable));
        demand = application && line.demands.get(application)!.find(placeable);
      }
      if (demand && (!best || this.compare(demand, best) < 0)) best = demand;
    }
    return best;
  }

  /** Negative if `a` is served first. */
  compare(a: Demand, b: Demand): number {
    const [one, other] = [a.attempt.application, b.attempt.application];
    return one === other ? withinApplication(a, b) : this.#order(one, other);
  }
}
