import type { Socket } from "node:net";
import { Link } from "../../app-master/link.js";
import { type ExecutorSpec, ToDriver, type ToMaster } from "../../app-master/protocol.js";
import { deferred, withDeadline } from "../../common/async.js";
import { executorResource } from "../../common/config/containers.js";
import { fromReport, toReport } from "../../common/errors/index.js";
import { maxExecutorFailures, slotsPerExecutor } from "../../driver/allocation/settings.js";
import type { ApplicationOutcome, ClusterHost } from "../../driver/cluster-manager.js";
import { programHost } from "../program-host.js";
import { environmentFrom } from "./environment.js";
import type { MasterConnection } from "./master-connection.js";

const READY_WITHIN_MS = 60_000;

export interface ApplicationIds {
  readonly applicationId: string;
  readonly attemptId: string;
}

/** The driver's side of the conversation with a connected ApplicationMaster. */
export class MasterSession {
  readonly #host: ClusterHost;
  readonly #link: Link<ToDriver, ToMaster>;
  readonly #ready = deferred<ApplicationIds>();
  #state: "starting" | "running" | "idle" | "over" = "starting";

  constructor(socket: Socket, connection: MasterConnection, host: ClusterHost) {
    this.#host = host;
    this.#link = new Link(socket, ToDriver, (message) => this.#receive(message));
    void this.#link.closed.then(async () => this.#state === "over" || this.#fail(await connection.explainLoss()));
    process.on("exit", this.#finishOnExit);
  }

  configure(executors: ExecutorSpec): Promise<ApplicationIds> {
    this.#link.send({ type: "configure", executors });
    const remedy = "`heddle logs` with the application's id shows what it is doing.";
    return withDeadline(this.#ready.promise, READY_WITHIN_MS, "the ApplicationMaster to register", remedy);
  }

  send(message: ToMaster): void {
    this.#link.send(message);
  }

  /** The context has stopped, but the application goes on until the program ends. */
  idle(): void {
    if (this.#state === "running") this.#state = "idle";
    this.#link.send({ type: "releaseAll" });
  }

  /** Resolves once the ApplicationMaster has hung up. */
  finish({ status, diagnostics }: ApplicationOutcome): Promise<void> {
    this.#state = "over";
    process.off("exit", this.#finishOnExit);
    this.#link.send({ type: "finish", outcome: { finalStatus: status, diagnostics } });
    return this.#link.closed;
  }

  /** `process.exit` leaves no time to stop, but enough for a last word. */
  readonly #finishOnExit = (code: number): void => {
    const failed = { status: "FAILED", diagnostics: `The driver exited with code ${code}.` } as const;
    void this.finish(code === 0 ? { status: "SUCCEEDED" } : failed);
  };

  #receive(message: ToDriver): void {
    // The master hangs up next, and the ResourceManager has the better account of an ended attempt.
    if (message.type === "failed" && message.error.code === "ATTEMPT_ENDED") return;
    if (message.type === "failed") this.#fail(fromReport(message.error));
    else if (message.type === "executorLost" && this.#state === "running")
      this.#host.emit({ type: "executorLost", ...message.exit });
    else if ((message.type === "executorDraining" || message.type === "executorReprieved") && this.#state === "running")
      this.#host.emit(message);
    else if (message.type === "ready" && this.#state === "starting") {
      this.#state = "running";
      this.#ready.resolve({ applicationId: message.applicationId, attemptId: message.attemptId });
    }
  }

  #fail(error: Error): void {
    const state = this.#state;
    this.#state = "over";
    if (state === "starting") this.#ready.reject(error);
    if (state === "running") this.#host.emit({ type: "applicationFailed", error: toReport(error) });
    if (state !== "over") programHost.current?.applicationFailed(error);
  }
}

export async function executorSpec(host: ClusterHost, driverHost: string | undefined): Promise<ExecutorSpec> {
  const { config } = host;
  return {
    resource: executorResource(config),
    environment: { ...environmentFrom(config, "spark.executorEnv."), ...(await host.executorEnvironment(driverHost)) },
    usesShuffleService: config.get("spark.shuffle.service.enabled") ?? false,
    slotsPerExecutor: slotsPerExecutor(config),
    maxFailures: finite(maxExecutorFailures(config)),
    failureValidityMs: finite(config.get("spark.executor.failuresValidityInterval")),
  };
}

function finite(limit: number): number | undefined {
  return Number.isFinite(limit) ? limit : undefined;
}
