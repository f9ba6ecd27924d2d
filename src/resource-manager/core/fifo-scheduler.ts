import type { Resource } from "../../common/wire/records.js";
import { fits, formatResource, minus, NO_RESOURCE, plus } from "../../common/wire/resource.js";
import { Heap } from "./heap.js";
import type { ClusterView, Placement, Scheduler } from "./scheduler.js";
import type { Container, Demand } from "./state.js";

const earlier = (a: Demand, b: Demand): boolean =>
  (a.attempt.application.sequence - b.attempt.application.sequence ||
    a.priority - b.priority ||
    a.requestId - b.requestId) < 0;

const shapeOf = ({ isMaster, resource }: Demand): string => `${isMaster}/${resource.memoryMb}/${resource.vcores}`;

/** Oldest application first. A later one may take room that an earlier one cannot use. */
export class FifoScheduler implements Scheduler {
  readonly name = "fifo";
  readonly #maxMasterShare: number;
  /** Demands of one shape fit or fail together, so one look at the head of each queue settles them all. */
  readonly #queues = new Map<string, Heap<Demand>>();
  #heldByMasters: Resource = NO_RESOURCE;

  /** Without a limit, ApplicationMasters could fill the cluster and all wait for workers for ever. */
  constructor(maxMasterShare: number) {
    this.#maxMasterShare = maxMasterShare;
  }

  demandAdded(demand: Demand): void {
    const queue = this.#queues.get(shapeOf(demand)) ?? new Heap(earlier);
    this.#queues.set(shapeOf(demand), queue);
    queue.put(demand);
  }

  demandRemoved(demand: Demand): void {
    const queue = this.#queues.get(shapeOf(demand))!;
    queue.delete(demand);
    if (!queue.top) this.#queues.delete(shapeOf(demand));
  }

  containerAdded({ demand }: Container): void {
    if (demand.isMaster) this.#heldByMasters = plus(this.#heldByMasters, demand.resource);
  }

  containerRemoved({ demand }: Container): void {
    if (demand.isMaster) this.#heldByMasters = minus(this.#heldByMasters, demand.resource);
  }

  next(cluster: ClusterView): Placement | undefined {
    let best: Demand | undefined;
    for (const queue of this.#queues.values()) {
      const head = queue.top!;
      if ((best && earlier(best, head)) || this.#overMasterShare(head, cluster) || !cluster.hasRoom(head.resource))
        continue;
      const demand = queue.first((one) => one.attempt.blacklist.size === 0 || cluster.findNode(one) !== undefined);
      if (demand && (!best || earlier(demand, best))) best = demand;
    }
    return best && { demand: best, node: cluster.findNode(best)! };
  }

  limitOn(demand: Demand, cluster: ClusterView): string | undefined {
    if (!this.#overMasterShare(demand, cluster)) return undefined;
    return (
      `other ApplicationMasters hold ${formatResource(this.#heldByMasters)}, and together they may hold ` +
      `${formatResource(this.#masterLimit(cluster))} (heddle.scheduler.maxMasterShare)`
    );
  }

  #overMasterShare(demand: Demand, cluster: ClusterView): boolean {
    if (!demand.isMaster || this.#heldByMasters.memoryMb === 0) return false;
    return !fits(plus(this.#heldByMasters, demand.resource), this.#masterLimit(cluster));
  }

  #masterLimit({ capacity }: ClusterView): Resource {
    return {
      memoryMb: Math.floor(capacity.memoryMb * this.#maxMasterShare),
      vcores: Math.floor(capacity.vcores * this.#maxMasterShare),
    };
  }
}
