import type { Resource } from "../../common/wire/records.js";
import { fits, minus, NO_RESOURCE, plus } from "../../common/wire/resource.js";
import { Heap } from "./heap.js";
import type { ClusterView } from "./scheduler.js";
import type { Demand, Node } from "./state.js";

const emptier = (a: Node, b: Node): boolean => (a.free.memoryMb - b.free.memoryMb || b.sequence - a.sequence) > 0;

/**
 * The running nodes, indexed by their free room: one heap by free memory for each number of free cores. A search looks
 * at the top of each heap, so its cost depends on the size of a node and not on how many there are.
 */
export class NodePool implements ClusterView {
  capacity: Resource = NO_RESOURCE;
  used: Resource = NO_RESOURCE;
  readonly #nodes = new Map<string, Node>();
  readonly #byHost = new Map<string, Set<Node>>();
  readonly #byFreeCores = new Map<number, Heap<Node>>();

  get size(): number {
    return this.#nodes.size;
  }

  get(nodeId: string): Node | undefined {
    return this.#nodes.get(nodeId);
  }

  all(): IterableIterator<Node> {
    return this.#nodes.values();
  }

  add(node: Node): void {
    this.#nodes.set(node.nodeId, node);
    this.#byHost.set(node.host, (this.#byHost.get(node.host) ?? new Set<Node>()).add(node));
    this.capacity = plus(this.capacity, node.capacity);
    this.used = plus(this.used, minus(node.capacity, node.free));
    this.#index(node);
  }

  /** Its containers may run on, and no longer count as used. */
  remove(node: Node): void {
    this.#nodes.delete(node.nodeId);
    const neighbours = this.#byHost.get(node.host)!;
    neighbours.delete(node);
    if (neighbours.size === 0) this.#byHost.delete(node.host);
    this.capacity = minus(this.capacity, node.capacity);
    this.used = minus(this.used, minus(node.capacity, node.free));
    this.#unindex(node);
  }

  take(node: Node, size: Resource): void {
    this.#unindex(node);
    node.free = minus(node.free, size);
    this.used = plus(this.used, size);
    this.#index(node);
  }

  giveBack(node: Node, size: Resource): void {
    if (this.#nodes.get(node.nodeId) === node) this.take(node, minus(NO_RESOURCE, size));
    else node.free = plus(node.free, size);
  }

  hasRoom(size: Resource): boolean {
    for (const heap of this.#byFreeCores.values()) if (fits(size, heap.top!.free)) return true;
    return false;
  }

  accepts(demand: Demand): boolean {
    return demand.attempt.blacklist.size === 0 || this.findNode(demand) !== undefined;
  }

  /** A node with room that is not on the blacklist: a preferred host if there is one, else the emptiest. */
  findNode({ resource, hosts, attempt: { blacklist } }: Demand): Node | undefined {
    const allowed = (node: Node): boolean => !blacklist.has(node.nodeId) && !blacklist.has(node.host);
    let best: Node | undefined;
    const consider = (node: Node | undefined): void => {
      if (!node || !fits(resource, node.free) || !allowed(node)) return;
      if (
        !best ||
        node.free.vcores > best.free.vcores ||
        (node.free.vcores === best.free.vcores && emptier(node, best))
      )
        best = node;
    };
    for (const host of hosts.keys()) {
      this.#byHost.get(host)?.forEach(consider);
      if (best) return best;
    }
    for (const heap of this.#byFreeCores.values()) if (fits(resource, heap.top!.free)) consider(heap.first(allowed));
    return best;
  }

  #index(node: Node): void {
    const heap = this.#byFreeCores.get(node.free.vcores) ?? new Heap(emptier);
    this.#byFreeCores.set(node.free.vcores, heap);
    heap.put(node);
  }

  #unindex(node: Node): void {
    const heap = this.#byFreeCores.get(node.free.vcores)!;
    heap.delete(node);
    if (!heap.top) this.#byFreeCores.delete(node.free.vcores);
  }
}
