import type { Resource } from "../../common/wire/records.js";
import type { Container, Demand, Node } from "./state.js";

/** The running nodes, as a scheduler sees them. Neither search scans them. */
export interface ClusterView {
  readonly capacity: Resource;
  readonly used: Resource;
  hasRoom(size: Resource): boolean;
  /** A node with room that is not on the blacklist: a preferred host if there is one, else the emptiest. */
  findNode(demand: Demand): Node | undefined;
}

export interface Placement {
  readonly demand: Demand;
  readonly node: Node;
}

/**
 * Decides who is served next. It is told of every change, so that it can keep its queues in order and need not scan
 * them, and it changes nothing itself: the core carries each placement out and then asks again.
 */
export interface Scheduler {
  readonly name: string;
  demandAdded(demand: Demand): void;
  /** It was met, replaced or cancelled. */
  demandRemoved(demand: Demand): void;
  containerAdded(container: Container): void;
  containerRemoved(container: Container): void;
  next(cluster: ClusterView): Placement | undefined;
  /** The rule, if any, that holds this demand back even where there is room. */
  limitOn(demand: Demand, cluster: ClusterView): string | undefined;
}
