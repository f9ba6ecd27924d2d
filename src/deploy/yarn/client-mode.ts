import type { Socket } from "node:net";
import { withDeadline } from "../../common/async.js";
import type { Config } from "../../common/config/config.js";
import { warn } from "../../common/console.js";
import { messageOf } from "../../common/errors/index.js";
import type { ApplicationOutcome } from "../../driver/cluster-manager.js";
import type { MasterConnection } from "./master-connection.js";
import { type MasterPort, openMasterPort } from "./master-port.js";
import type { YarnApplication } from "./yarn-application.js";
import { openCluster, type YarnCluster } from "./yarn-cluster.js";

const MASTER_ANSWER_MS = 10_000;

/** Client mode: the driver submits the application itself, and its ApplicationMaster calls back. */
export class ClientMode implements MasterConnection {
  readonly #config: Config;
  readonly #cancelled: AbortSignal;
  #port: MasterPort | undefined;
  #cluster: YarnCluster | undefined;
  #application: YarnApplication | undefined;

  constructor(config: Config, cancelled: AbortSignal) {
    this.#config = config;
    this.#cancelled = cancelled;
  }

  async open(): Promise<Socket> {
    const config = this.#config;
    const host = config.get("spark.driver.host") ?? "127.0.0.1";
    this.#port = await openMasterPort(config.get("spark.driver.bindAddress") ?? host);
    const { port, secret, connected } = this.#port;
    // The HTTP client loads while an embedded cluster boots.
    const [cluster, { YarnApplication, endError }] = await Promise.all([
      openCluster(config),
      import("./yarn-application.js"),
    ]);
    this.#cluster = cluster;
    this.#cancelled.throwIfAborted();
    this.#application = await YarnApplication.submit(cluster, config, { mode: "client", host, port, secret });

    const arrived = new AbortController();
    const cancel = (): void => arrived.abort(this.#cancelled.reason);
    this.#cancelled.throwIfAborted();
    this.#cancelled.addEventListener("abort", cancel);
    const ended = this.#application.untilEnded(arrived.signal).then((report) => Promise.reject(endError(report)));
    return Promise.race([connected, ended]).finally(() => arrived.abort());
  }

  async explainLoss(): Promise<Error> {
    const { endError } = await import("./yarn-application.js");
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
