import type { Socket } from "node:net";
import type { MasterPlan } from "../../app-master/protocol.js";
import { withDeadline } from "../../common/async.js";
import type { Config } from "../../common/config/config.js";
import { warn } from "../../common/console.js";
import { messageOf } from "../../common/errors/index.js";
import type { ApplicationOutcome } from "../../driver/cluster-manager.js";
import type { Cluster, Deployment } from "./deployment.js";
import { driverAddress } from "./driver-address.js";
import type { MasterConnection } from "./master-connection.js";
import { type MasterPort, openMasterPort } from "./master-port.js";
import type { SubmittedApplication } from "./submitted-application.js";
import { spawnUnmanagedMaster } from "./unmanaged-master.js";

const MASTER_ANSWER_MS = 10_000;

/** Client mode: the driver submits the application itself. Its ApplicationMaster calls back, or is its child. */
export class ClientMode implements MasterConnection {
  driverHost: string | undefined;
  readonly #deployment: Deployment;
  readonly #config: Config;
  readonly #cancelled: AbortSignal;
  #port: MasterPort | undefined;
  #cluster: Cluster | undefined;
  #application: SubmittedApplication | undefined;

  constructor(deployment: Deployment, config: Config, cancelled: AbortSignal) {
    this.#deployment = deployment;
    this.#config = config;
    this.#cancelled = cancelled;
  }

  async open(): Promise<Socket> {
    // The HTTP client loads while an embedded cluster boots.
    [this.#cluster] = await Promise.all([this.#deployment.openCluster(), import("./submitted-application.js")]);
    this.driverHost = this.#config.get("spark.driver.host") ?? (await driverAddress(this.#cluster));
    return this.#deployment.clientMaster === "container" ? this.#awaitMaster(this.driverHost) : this.#spawnMaster();
  }

  async #submit(driver: MasterPlan["driver"]): Promise<SubmittedApplication> {
    const { SubmittedApplication } = await import("./submitted-application.js");
    this.#cancelled.throwIfAborted();
    const { protocol } = this.#deployment;
    this.#application = await SubmittedApplication.submit(this.#cluster!, this.#config, { protocol, driver });
    return this.#application;
  }

  async #spawnMaster(): Promise<Socket> {
    const { masterEnvironment } = await this.#submit({ mode: "parent" });
    this.#cancelled.throwIfAborted();
    return spawnUnmanagedMaster(masterEnvironment);
  }

  async #awaitMaster(host: string): Promise<Socket> {
    this.#port = await openMasterPort(this.#config.get("spark.driver.bindAddress") ?? host);
    const { port, secret, connected } = this.#port;
    const application = await this.#submit({ mode: "client", host, port, secret });
    const { endError } = await import("./submitted-application.js");

    const arrived = new AbortController();
    const cancel = (): void => arrived.abort(this.#cancelled.reason);
    this.#cancelled.throwIfAborted();
    this.#cancelled.addEventListener("abort", cancel);
    const ended = application.untilEnded(arrived.signal).then((report) => Promise.reject(endError(report)));
    return Promise.race([connected, ended]).finally(() => arrived.abort());
  }

  async explainLoss(): Promise<Error> {
    const { endError } = await import("./submitted-application.js");
    const application = this.#application!;
    const remedy = `See \`heddle application status ${application.id}\`.`;
    const what = "the ResourceManager to say why the ApplicationMaster went away";
    return withDeadline(application.untilEnded(), MASTER_ANSWER_MS, what, remedy).then(endError, (error) => error);
  }

  async close(outcome: ApplicationOutcome, masterLeft: Promise<void> | undefined): Promise<void> {
    this.#port?.close();
    const application = this.#application;
    try {
      if (masterLeft) await withDeadline(masterLeft, MASTER_ANSWER_MS, "the ApplicationMaster to end", "").catch(noop);
      // This is for an application whose master never came or does not answer; any other has ended by now.
      await application?.kill(outcome.diagnostics ?? "The driver stopped.");
      if (!this.#cluster?.stop) await application?.untilContainersGone();
    } catch (error) {
      warn(`Could not make sure that ${application?.id} has ended. ${messageOf(error)}`);
    } finally {
      await application?.close();
      await this.#cluster?.stop?.();
    }
  }
}

function noop(): void {}
