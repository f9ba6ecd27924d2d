import type { Logger } from "pino";
import { MAX_TIMER_MS } from "../common/async.js";
import { LongPolls } from "../common/http/long-poll.js";
import { ContainerEnv } from "../common/wire/container-launch.js";
import { attemptOf } from "../common/wire/ids.js";
import type { NodeOrder } from "../common/wire/node-routes.js";
import { attemptToken } from "../common/wire/tokens.js";
import type { BlobStore } from "./blob-store.js";
import type { Command } from "./core/commands.js";
import type { ResourceManagerCore } from "./core/resource-manager-core.js";

/** Milliseconds since 1970 that never jump, so that setting the machine's clock expires nobody. */
export const steadyNow = (): number => Math.floor(performance.timeOrigin + performance.now());

interface Mailbox {
  /** How many orders came before the first of `orders`. */
  done: number;
  readonly orders: NodeOrder[];
}

/** Drives the core in real time: it supplies the clock and the timer, and carries out the commands. */
export class LiveCore {
  /** Keyed by the id of a node, an attempt or an application. */
  readonly polls = new LongPolls();
  readonly #mailboxes = new Map<string, Mailbox>();
  readonly #core: ResourceManagerCore;
  readonly #blobs: BlobStore;
  readonly #token: string;
  readonly #log: Logger;
  #timer: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(core: ResourceManagerCore, blobs: BlobStore, token: string, log: Logger) {
    this.#core = core;
    this.#blobs = blobs;
    this.#token = token;
    this.#log = log;
  }

  /** The one way in to the core. */
  step<T>(input: (core: ResourceManagerCore, now: number) => T): T {
    try {
      return input(this.#core, steadyNow());
    } finally {
      for (const command of this.#core.takeCommands()) this.#carryOut(command);
      this.#setTimer();
    }
  }

  /** The node's orders after the first `done`. Each is offered again until the node counts it as done. */
  ordersAfter(nodeId: string, done: number): NodeOrder[] {
    const mailbox = this.#mailboxes.get(nodeId);
    if (!mailbox) return [];
    mailbox.done += mailbox.orders.splice(0, done - mailbox.done).length;
    return [...mailbox.orders];
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#timer);
  }

  #carryOut(command: Command): void {
    switch (command.type) {
      case "order": {
        const mailbox = this.#mailboxes.get(command.nodeId) ?? { done: 0, orders: [] };
        this.#mailboxes.set(command.nodeId, mailbox);
        mailbox.orders.push(this.#signed(command.order));
        this.polls.wake(command.nodeId);
        break;
      }
      case "nodeRemoved":
        this.#log.warn(command.reason);
        this.#mailboxes.delete(command.nodeId);
        this.polls.wake(command.nodeId);
        break;
      case "news":
        this.polls.wake(command.attemptId);
        break;
      case "applicationChanged":
        this.polls.wake(command.applicationId);
        break;
      case "applicationRetired":
        this.#log.info({ applicationId: command.applicationId, finalStatus: command.finalStatus }, "application ended");
        this.#blobs.release(command.applicationId);
        break;
    }
  }

  #signed(order: NodeOrder): NodeOrder {
    if (order.type !== "launch") return order;
    const token = attemptToken(this.#token, attemptOf(order.containerId));
    const environment = { ...order.launch.environment, [ContainerEnv.attemptToken]: token };
    return { ...order, launch: { ...order.launch, environment } };
  }

  #setTimer(): void {
    clearTimeout(this.#timer);
    const deadline = this.#core.nextDeadline();
    if (deadline === undefined || this.#closed) return;
    // After a pause of this process, heartbeats that are already waiting are read before anyone is given up.
    const tick = (): unknown => setImmediate(() => this.step((core, now) => core.tick(now)));
    this.#timer = setTimeout(tick, Math.min(MAX_TIMER_MS, Math.max(0, deadline - steadyNow())));
  }
}
