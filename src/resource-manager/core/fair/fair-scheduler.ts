import { NO_RESOURCE } from "../../../common/wire/resource.js";
import type { Shape } from "../demand-queue.js";
import type { ClusterView, QueueOutline, Scheduler } from "../scheduler.js";
import type { FairConfig, LocalityDelay } from "../scheduler-config.js";
import type { Application, Container, Demand } from "../state.js";
import { limitOnSize, limitOnStart, overMasterShare } from "./limits.js";
import { bySiblingOrder, type Line, type Queue, smaller, whole } from "./queue.js";
import { QueueTree } from "./queue-tree.js";
import { Starvation } from "./starvation.js";
import { UserLimits } from "./user-limits.js";

const sameShape = (a: Shape, b: Shape): boolean =>
  a.isMaster === b.isMaster && a.resource.memoryMb === b.resource.memoryMb && a.resource.vcores === b.resource.vcores;

/** YARN's Fair scheduler: from the root down, whoever has least for its weight is served first. */
export class FairScheduler implements Scheduler {
  readonly name = "fair";
  readonly locality: LocalityDelay;
  readonly preemption: Starvation | undefined;
  readonly #tree: QueueTree;
  readonly #users: UserLimits;
  readonly #userAsDefaultQueue: boolean;
  readonly #leaves = new Map<Application, Queue>();

  constructor(config: FairConfig) {
    this.locality = config.locality;
    this.#tree = new QueueTree(config);
    this.#users = new UserLimits(config.userMaxApplications);
    this.#userAsDefaultQueue = config.userAsDefaultQueue;
    this.preemption = config.preemption && new Starvation(config.preemption, this.#tree);
  }

  admit(queue: string, user: string): string {
    if (queue !== "default" || !this.#userAsDefaultQueue) return this.#tree.admit(queue);
    const own = user.trim().replaceAll(".", "_dot_");
    return this.#tree.admit(this.#tree.mayHaveChild(own) ? `root.${own}` : queue);
  }

  applicationAdded(application: Application): void {
    const leaf = this.#tree.open(application.queue);
    leaf.members.set(application, { used: NO_RESOURCE, load: 0 });
    this.#leaves.set(application, leaf);
  }

  applicationRemoved(application: Application): void {
    const leaf = this.#leaves.get(application)!;
    this.#leaves.delete(application);
    leaf.members.delete(application);
    this.#tree.prune(leaf);
  }

  demandAdded(demand: Demand): void {
    if (demand.isMaster) this.#users.masterWaits(demand, true);
    if (!this.#heldForUser(demand)) this.#change(demand, (leaf) => leaf.addDemand(demand));
  }

  demandRemoved(demand: Demand): void {
    if (demand.isMaster) this.#users.masterWaits(demand, false);
    this.#change(demand, (leaf) => leaf.removeDemand(demand));
  }

  containerAdded({ demand }: Container, granted: boolean): void {
    this.#change(demand, (leaf) => leaf.count(demand, 1, granted));
    if (!demand.isMaster) return;
    // Its demand is about to be removed as met, and must not be set aside as if it still waited.
    if (granted) this.#users.masterWaits(demand, false);
    for (const held of this.#users.count(demand.attempt.application.user, 1))
      this.#change(held, (leaf) => leaf.removeDemand(held));
  }

  containerRemoved({ demand }: Container): void {
    this.#change(demand, (leaf) => leaf.count(demand, -1, false));
    if (!demand.isMaster) return;
    for (const freed of this.#users.count(demand.attempt.application.user, -1))
      this.#change(freed, (leaf) => leaf.addDemand(freed));
  }

  next(cluster: ClusterView): Demand | undefined {
    const { root } = this.#tree;
    this.#tree.resize(cluster.capacity);
    let best: Demand | undefined;
    for (const line of root.lines.values()) {
      if (!root.allows(line) || !cluster.hasRoom(line.resource)) continue;
      const demand = this.#first(root, line, cluster);
      if (demand && (!best || this.#compare(demand, best) < 0)) best = demand;
    }
    return best;
  }

  limitOn(demand: Demand, { capacity }: ClusterView): string | undefined {
    this.#tree.resize(capacity);
    if (this.#heldForUser(demand)) return this.#users.explain(demand.attempt.application.user);
    const leaf = this.#leafOf(demand);
    return limitOnStart(leaf, demand, this.#tree) ?? limitOnSize(leaf, demand.resource, capacity);
  }

  queues({ capacity }: ClusterView): QueueOutline[] {
    const tree = this.#tree;
    tree.resize(capacity);
    return Array.from(tree.all(), (queue) => ({
      path: queue.path,
      name: queue.name,
      parent: queue.parent?.path,
      isLeaf: queue.isLeaf,
      state: "RUNNING",
      guaranteed: queue.min,
      maximum: queue.lineage.reduce((least, { max }) => smaller(least, max), capacity),
      fair: {
        weight: queue.weight,
        policy: queue.settings.policy,
        share: whole(tree.share(queue)),
        steadyShare: whole(tree.steadyShare(queue)),
      },
    }));
  }

  /** The first demand of one shape, in this queue or below it, that can be placed. */
  #first(queue: Queue, shape: Line, cluster: ClusterView): Demand | undefined {
    if (queue.isLeaf) {
      if (overMasterShare(queue, shape, this.#tree)) return undefined;
      return queue.waiting.first(cluster, (other) => sameShape(other, shape));
    }
    let best: Demand | undefined;
    queue.lines.get(shape.key)!.children.first((child) => {
      const demand = this.#first(child, shape, cluster);
      if (demand && (!best || this.#compare(demand, best) < 0)) best = demand;
      return demand !== undefined;
    });
    return best;
  }

  /** Two demands are ordered where their paths from the root part. */
  #compare(a: Demand, b: Demand): number {
    const [one, other] = [this.#leafOf(a), this.#leafOf(b)];
    if (one === other) return one.waiting.compare(a, b);
    let depth = -2;
    while (one.lineage.at(depth) === other.lineage.at(depth)) depth--;
    return bySiblingOrder(one.lineage.at(depth)!, other.lineage.at(depth)!);
  }

  #change(demand: Demand, change: (leaf: Queue) => void): void {
    const leaf = this.#leafOf(demand);
    const wasActive = leaf.isActive;
    change(leaf);
    if (leaf.isActive !== wasActive) this.#tree.activityChanged();
  }

  /** Such demands are kept out of the queues, so that no search has to pass them. */
  #heldForUser({ isMaster, attempt }: Demand): boolean {
    return isMaster && this.#users.isFull(attempt.application.user);
  }

  #leafOf({ attempt }: Demand): Queue {
    return this.#leaves.get(attempt.application)!;
  }
}
