/** One round of preemption: what the queues below their guarantee can claim, and which containers make room for it. */
import type { Resource } from "../../../common/wire/records.js";
import { fits, minus, NO_RESOURCE, plus } from "../../../common/wire/resource.js";
import type { ClusterView } from "../scheduler.js";
import type { Container, Demand, Node } from "../state.js";
import { inPreemptionOrder } from "../victims.js";
import { LeafQueue } from "./leaf-queue.js";
import { amountsToReclaim, type Damping, type Standing } from "./proportional-preemption.js";
import type { ParentQueue, Queue } from "./queue.js";
import type { QueueTree } from "./queue-tree.js";
import { EPSILON } from "./scale.js";

type Dimension = keyof Resource;

/** Containers of one size, any of which can be placed where the demand's can. */
interface Want {
  readonly demand: Demand;
  count: number;
}

/** A leaf as it will be once its ending containers are gone. */
interface Account {
  readonly leaf: LeafQueue;
  kept: Resource;
  /** What it waits for and has a right to. */
  claimed: Resource;
  /** The part of that which also lies within its share of the cores. */
  claimedWithinCores: Resource;
  /** What is still to be taken from it in this round. */
  readonly due: Map<Dimension, number>;
}

export interface Round {
  readonly victims: Map<Container, LeafQueue>;
  readonly owedMb: Map<Queue, number>;
}

export function planRound(tree: QueueTree, cluster: ClusterView, damping: Damping): Round {
  const wants = new Map<string | Demand, Want>();
  const freed = new Map<Node, Resource>();
  const accounts = new Map<Queue, Account>(tree.leaves.map((leaf) => [leaf, openAccount(leaf, wants, freed)]));
  const owedMb = new Map(Array.from(accounts, ([leaf, account]) => [leaf, account.claimedWithinCores.memoryMb]));
  const unmet = Array.from(wants.values()).filter(({ demand }) => !cluster.hasRoom(demand.resource));
  if (unmet.length === 0) return { victims: new Map(), owedMb };

  // Cores are never over-committed, so they must be won back even where shares are measured in memory alone.
  const lacksCores = unmet.some(({ demand }) => cluster.hasRoom({ ...demand.resource, vcores: 0 }));
  const dimensions: Dimension[] = tree.scale.countsCores || lacksCores ? ["memoryMb", "vcores"] : ["memoryMb"];
  for (const dimension of dimensions) {
    // Free room is in pieces too small for what is wanted, so only the room in use is there to be shared.
    const amounts = amountsToReclaim(standing(tree.root, accounts, dimension), tree.root.used[dimension], damping);
    for (const [leaf, amount] of amounts) accounts.get(leaf)!.due.set(dimension, amount);
  }
  return { victims: chooseVictims(Array.from(accounts.values()), unmet, freed), owedMb };
}

/** A leaf claims only whole containers that fit in its guarantee. Otherwise two queues would trade one for ever. */
function openAccount(leaf: LeafQueue, wants: Map<string | Demand, Want>, freed: Map<Node, Resource>): Account {
  const account: Account = {
    leaf,
    kept: leaf.used,
    claimed: NO_RESOURCE,
    claimedWithinCores: NO_RESOURCE,
    due: new Map(),
  };
  for (const { containers } of leaf.members.keys()) {
    for (const { ending, node, demand } of containers) {
      if (!ending) continue;
      account.kept = minus(account.kept, demand.resource);
      freed.set(node, plus(freed.get(node) ?? node.free, demand.resource));
    }
  }
  const share = Math.min(leaf.guaranteedShare, leaf.maximumShare);
  const byUser = new Map<string, Resource>();
  let heldByMasters = leaf.heldByMasters;
  const demands = Array.from(leaf.members.values()).flatMap((member) => Array.from(member.demands));
  for (const demand of demands.sort((a, b) => leaf.compare(a, b))) {
    const { resource, attempt, isMaster } = demand;
    const { user } = attempt.application;
    const key = attempt.blacklist.size > 0 ? demand : `${resource.memoryMb}/${resource.vcores}`;
    for (let i = 0; i < demand.count; i++) {
      const after = plus(plus(account.kept, account.claimed), resource);
      const heldByUser = byUser.get(user) ?? leaf.users.usedBy(user);
      if (leaf.scale.of(after) > leaf.scale.ofShare(share) + EPSILON) break;
      if (!leaf.users.allows(heldByUser) || !leaf.allowsMaster(demand, heldByMasters)) break;
      account.claimed = plus(account.claimed, resource);
      if (fits(after, leaf.scale.resourceOfShare(share))) account.claimedWithinCores = account.claimed;
      byUser.set(user, plus(heldByUser, resource));
      if (isMaster) heldByMasters = plus(heldByMasters, resource);
      wants.set(key, { demand, count: (wants.get(key)?.count ?? 0) + 1 });
    }
  }
  return account;
}

function standing(queue: Queue, accounts: Map<Queue, Account>, dimension: Dimension): Standing<Queue> {
  const whole = queue.scale.cluster[dimension];
  const bounds = { key: queue, guaranteed: whole * queue.guaranteedShare, maximum: whole * queue.maximumShare };
  const { preemptable } = queue.config;
  if (queue instanceof LeafQueue) {
    const { kept, claimed, claimedWithinCores } = accounts.get(queue)!;
    const pending = (dimension === "vcores" ? claimedWithinCores : claimed)[dimension];
    return { ...bounds, used: kept[dimension], pending, preemptable, children: [] };
  }
  const children = (queue as ParentQueue).children.map((child) => standing(child, accounts, dimension));
  const total = (field: "used" | "pending"): number => children.reduce((sum, child) => sum + child[field], 0);
  return { ...bounds, used: total("used"), pending: total("pending"), preemptable, children };
}

/** Candidates gather node by node, and are taken only once together they make room for something that is wanted. */
function chooseVictims(accounts: Account[], wants: Want[], freed: Map<Node, Resource>): Map<Container, LeafQueue> {
  const victims = new Map<Container, LeafQueue>();
  for (const [node, room] of freed) freed.set(node, fill(node, room, wants));
  const debtors = accounts.filter(({ due }) => due.size > 0);
  const accountOf = new Map(
    debtors.flatMap((one) => Array.from(one.leaf.members.keys(), (key) => [key, one] as const)),
  );
  const payer = ({ demand }: Container): Account => accountOf.get(demand.attempt.application)!;
  const gathered = new Map<Node, Container[]>();

  for (const candidate of inPreemptionOrder(accountOf.keys())) {
    const { node, demand } = candidate;
    const account = payer(candidate);
    if (!Array.from(account.due.values()).some((amount) => amount > EPSILON)) continue;
    const others = gathered.get(node) ?? [];
    if (!isAboveGuarantee(account, sizeOf(others.filter((other) => payer(other) === account)))) continue;
    const group = [...others, candidate];
    // An ApplicationMaster takes its workers with it, so it goes only when it has none left.
    const goes = (one: Container): boolean => one.ending !== undefined || victims.has(one) || group.includes(one);
    if (demand.isMaster && !Array.from(demand.attempt.application.containers).every(goes)) continue;

    const room = plus(freed.get(node) ?? node.free, sizeOf(group));
    const left = fill(node, room, wants);
    gathered.set(node, left === room ? group : []);
    if (left === room) continue;
    freed.set(node, left);
    for (const victim of group) {
      const { resource } = victim.demand;
      const from = payer(victim);
      victims.set(victim, from.leaf);
      from.kept = minus(from.kept, resource);
      for (const [dimension, amount] of from.due) from.due.set(dimension, amount - resource[dimension]);
    }
  }
  return victims;
}

function isAboveGuarantee({ leaf, kept, due }: Account, without: Resource): boolean {
  return Array.from(due.keys()).some(
    (dimension) =>
      kept[dimension] - without[dimension] > leaf.guaranteedShare * leaf.scale.cluster[dimension] + EPSILON,
  );
}

/** Meets what wants it can from the room, and returns the rest: `room` itself if none fits. */
function fill({ nodeId, host }: Node, room: Resource, wants: readonly Want[]): Resource {
  let left = room;
  for (const want of wants) {
    const { resource, attempt } = want.demand;
    if (attempt.blacklist.has(nodeId) || attempt.blacklist.has(host)) continue;
    for (; want.count > 0 && fits(resource, left); want.count--) left = minus(left, resource);
  }
  return left;
}

function sizeOf(containers: readonly Container[]): Resource {
  return containers.reduce((sum, { demand }) => plus(sum, demand.resource), NO_RESOURCE);
}
