import { setTimeout as sleep } from "node:timers/promises";
import { invariant, isHeddleError } from "../common/errors/index.js";
import { ExecutorEnv } from "../common/executor-launch.js";
import { applicationOf, attemptNumberOf } from "../common/wire/ids.js";
import { MasterClient } from "../common/wire/master-client.js";
import { startContainer } from "../common/wire/node-manager-client.js";
import type { AllocateResponse, ClaimTerms, GrantedContainer, LaunchSpec, Outcome } from "../common/wire/records.js";
import type { ContainerNews, ContainerService } from "./container-service.js";
import { type Demand, toWireAsk } from "./core/demand.js";
import type { MasterIdentity } from "./identity.js";
import type { ExecutorSpec } from "./protocol.js";

/** As in Spark, the fifth failure in a row ends the attempt. */
const RETRY_DELAYS_MS = [200, 400, 800, 1600];

export type Tidings = Pick<AllocateResponse, "allocated" | "completed" | "lostNodes" | "warnings">;

/** Heddle's own ResourceManager and NodeManagers. */
export class HeddleContainerService implements ContainerService {
  readonly applicationId: string;
  readonly attemptId: string;
  protected readonly client: MasterClient;
  readonly #unlaunched = new Map<string, GrantedContainer>();
  readonly #launchedByNode = new Map<string, string[]>();
  #claim: ClaimTerms | undefined;
  #responseId = 0;

  constructor({ attemptId, endpoint }: MasterIdentity) {
    this.applicationId = applicationOf(attemptId);
    this.attemptId = String(attemptNumberOf(attemptId));
    this.client = new MasterClient(endpoint, attemptId);
  }

  async register(): Promise<void> {
    await persistently(() => this.client.register());
  }

  configure({ claim }: ExecutorSpec): void {
    this.#claim = claim;
  }

  async allocate(demand: Demand | undefined, release: readonly string[]): Promise<ContainerNews> {
    for (const containerId of release) this.#unlaunched.delete(containerId);
    const { allocated, completed, warnings, lostNodes: lost = [] } = await this.exchange(demand, release);
    for (const container of allocated) this.#unlaunched.set(container.containerId, container);
    const lostNodes = lost.map(({ nodeId, reason }) => ({
      reason,
      containerIds: this.#launchedByNode.get(nodeId) ?? [],
    }));
    for (const { nodeId } of lost) this.#launchedByNode.delete(nodeId);
    return { grants: allocated, exits: completed, lostNodes, warned: warnings?.map(({ containerId }) => containerId) };
  }

  protected async exchange(demand: Demand | undefined, release: readonly string[]): Promise<Tidings> {
    const request = {
      responseId: this.#responseId,
      asks: demand ? [{ ...toWireAsk(demand), claim: this.#claim }] : [],
      release: [...release],
      blacklist: demand && [...demand.excludedHosts],
    };
    const response = await persistently(() => this.client.allocate(request));
    this.#responseId = response.responseId;
    return response;
  }

  awaitNews(): Promise<boolean> {
    return persistently(() => this.client.awaitNews());
  }

  async launch(containerId: string, spec: LaunchSpec): Promise<void> {
    const container = this.#unlaunched.get(containerId);
    invariant(container, "a container is launched once, after its grant");
    this.#unlaunched.delete(containerId);
    this.#launchedByNode.set(container.nodeId, [...(this.#launchedByNode.get(container.nodeId) ?? []), containerId]);
    const cores = this.#claim?.growTo ? { [ExecutorEnv.cores]: String(container.resource.vcores) } : undefined;
    await startContainer(container, { ...spec, environment: { ...spec.environment, ...cores } });
  }

  finish(outcome: Outcome): Promise<void> {
    return persistently(() => this.client.finish(outcome));
  }
}

export async function persistently<T>(call: () => Promise<T>): Promise<T> {
  for (const delayMs of RETRY_DELAYS_MS) {
    try {
      return await call();
    } catch (error) {
      if (!isHeddleError(error, "UNREACHABLE")) throw error;
      await sleep(delayMs);
    }
  }
  return call();
}
