import { HeddleError } from "../../common/errors/index.js";
import { ExitStatus } from "../../common/wire/exit-status.js";
import { applicationOf } from "../../common/wire/ids.js";
import type { NodeIdentity, NodeRegistration, NodeStatus } from "../../common/wire/node-routes.js";
import type { NodeReport } from "../../common/wire/records.js";
import type { Ledger } from "./ledger.js";
import type { Lifecycle } from "./lifecycle.js";
import type { CoreOptions } from "./options.js";
import { nodeReport } from "./reports.js";
import type { Node } from "./state.js";

const DEPARTED_KEPT = 1000;

/** The core's entrance for NodeManagers. */
export class NodeTracker {
  readonly #departed = new Map<string, Node>();
  readonly #ledger: Ledger;
  readonly #lifecycle: Lifecycle;
  readonly #options: CoreOptions;
  #registrations = 0;

  constructor(ledger: Ledger, lifecycle: Lifecycle, options: CoreOptions) {
    this.#ledger = ledger;
    this.#lifecycle = lifecycle;
    this.#options = options;
  }

  /** A new instance under a known id is a node that has restarted, and has lost its containers. */
  register(registration: NodeRegistration, now: number): void {
    const { nodeId, instance, capacity } = registration;
    const known = this.#ledger.pool.get(nodeId);
    if (known?.instance !== instance) {
      if (known) this.#remove(known, "LOST", "restarted", now);
      this.#departed.delete(nodeId);
      this.#ledger.pool.add({
        ...registration,
        kind: "node",
        sequence: ++this.#registrations,
        state: "RUNNING",
        free: capacity,
        lastHeardAt: now,
        containers: new Set(),
        applications: new Set(),
      });
    }
    this.heartbeat(registration, now);
    this.#lifecycle.schedule(now);
  }

  heartbeat(identity: NodeIdentity, now: number): void {
    const node = this.#find(identity);
    if (!node) {
      const problem = `The ResourceManager does not count ${identity.nodeId} among its running nodes.`;
      throw new HeddleError("NODE_UNKNOWN", problem, "The node stops its containers and registers again by itself.");
    }
    node.lastHeardAt = now;
    this.#ledger.deadlines.set(node, now + this.#options.nodeExpiryMs);
  }

  report(status: NodeStatus, now: number): void {
    this.heartbeat(status, now);
    const node = this.#find(status)!;
    for (const containerId of status.started) {
      const container = this.#ledger.containers.get(containerId);
      if (container?.node === node) this.#lifecycle.containerStarted(container);
      else if (!container) this.#stopStray(node, containerId);
    }
    for (const { containerId, ...ending } of status.completed) {
      const container = this.#ledger.containers.get(containerId);
      if (container?.node === node) this.#lifecycle.containerEnded(container, ending, now);
    }
    this.#lifecycle.schedule(now);
  }

  /** Its connection broke. That usually means a dead process, which is not worth the whole expiry interval. */
  disconnected(identity: NodeIdentity, now: number): void {
    const node = this.#find(identity);
    const { nodeExpiryMs, nodeReconnectMs } = this.#options;
    if (node) this.#ledger.deadlines.set(node, Math.min(node.lastHeardAt + nodeExpiryMs, now + nodeReconnectMs));
  }

  unregister(identity: NodeIdentity, now: number): void {
    const node = this.#find(identity);
    if (node) this.#remove(node, "SHUTDOWN", "shut down", now);
    this.#lifecycle.schedule(now);
  }

  expired(node: Node, now: number): void {
    this.#remove(node, "LOST", `was lost, ${((now - node.lastHeardAt) / 1000).toFixed(1)} s after it last called`, now);
  }

  isRunning(identity: NodeIdentity): boolean {
    return this.#find(identity) !== undefined;
  }

  list(): NodeReport[] {
    return [...this.#ledger.pool.all(), ...this.#departed.values()].map(nodeReport);
  }

  #find({ nodeId, instance }: NodeIdentity): Node | undefined {
    const node = this.#ledger.pool.get(nodeId);
    return node?.instance === instance ? node : undefined;
  }

  /** A repeated report, or a grant that was used after its container had been written off. */
  #stopStray(node: Node, containerId: string): void {
    const diagnostics = "The ResourceManager no longer counts this container.";
    this.#ledger.order(node, { type: "stop", containerId, exitStatus: ExitStatus.aborted, diagnostics });
    const applicationId = applicationOf(containerId);
    if (!this.#lifecycle.applications.get(applicationId)?.nodes.has(node))
      this.#ledger.order(node, { type: "endApplication", applicationId });
  }

  #remove(node: Node, state: "LOST" | "SHUTDOWN", what: string, now: number): void {
    const reason = `Node ${node.nodeId} ${what}.`;
    node.state = state;
    for (const application of node.applications) application.nodes.delete(node);
    node.applications.clear();
    for (const container of node.containers)
      this.#lifecycle.containerEnded(container, { exitStatus: ExitStatus.aborted, diagnostics: reason }, now);
    this.#ledger.pool.remove(node);
    this.#ledger.deadlines.clear(node);
    this.#ledger.commands.push({ type: "nodeRemoved", nodeId: node.nodeId, reason });
    this.#departed.set(node.nodeId, node);
    if (this.#departed.size > DEPARTED_KEPT) this.#departed.delete(this.#departed.keys().next().value!);
  }
}
