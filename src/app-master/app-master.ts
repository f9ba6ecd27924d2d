import { deferred } from "../common/async.js";
import { messageOf, toReport } from "../common/errors/index.js";
import type { LocalResource, Outcome } from "../common/wire/records.js";
import type { ContainerService } from "./container-service.js";
import type { Driver } from "./drivers.js";
import { ExecutorFleet } from "./executor-fleet.js";
import { Link } from "./link.js";
import { type ExecutorSpec, type ToDriver, ToMaster } from "./protocol.js";

export interface AppMasterOptions {
  readonly service: ContainerService;
  readonly driver: Driver;
  readonly runtime: LocalResource;
  log(message: string): void;
}

/** Keeps executors for one driver until it ends, then tells the ResourceManager how the application went. */
export class AppMaster {
  readonly #options: AppMasterOptions;
  readonly #link: Link<ToMaster, ToDriver>;
  readonly #registered: Promise<void>;
  readonly #lastWord = deferred<Outcome | undefined>();
  readonly #failed = deferred<never>();
  #fleet: ExecutorFleet | undefined;

  constructor(options: AppMasterOptions) {
    this.#options = options;
    this.#link = new Link(options.driver.socket, ToMaster, (message) => this.#receive(message));
    this.#registered = options.service.register();
    void this.#link.closed.then(() => this.#lastWord.resolve(undefined));
  }

  async run(): Promise<Outcome> {
    const { service, driver, log } = this.#options;
    this.#heartbeat().catch(this.#failed.reject);
    const driverEnded = this.#lastWord.promise.then((lastWord) => driver.outcome(lastWord));
    const outcome = await Promise.race([driverEnded, this.#failed.promise]).catch((error) => this.#abandon(error));
    log(`The application ended: ${outcome.finalStatus}. ${outcome.diagnostics ?? ""}`);
    await this.#registered;
    await service.finish(outcome);
    this.#link.close();
    return outcome;
  }

  async #heartbeat(): Promise<never> {
    await this.#registered;
    for (;;) if (await this.#options.service.awaitNews()) await this.#fleet?.exchange();
  }

  async #abandon(error: unknown): Promise<Outcome> {
    this.#link.send({ type: "failed", error: toReport(error) });
    await this.#options.driver.dismiss();
    return { finalStatus: "FAILED", diagnostics: messageOf(error) };
  }

  #receive(message: ToMaster): void {
    if (message.type === "finish") this.#lastWord.resolve(message.outcome);
    else if (message.type === "configure")
      this.#registered.then(() => this.#configure(message.executors)).catch(this.#failed.reject);
    else this.#fleet?.handle(message);
  }

  #configure(spec: ExecutorSpec): void {
    const { service, runtime, log } = this.#options;
    service.configure?.(spec);
    this.#fleet = new ExecutorFleet({
      service,
      spec,
      runtime,
      log,
      onLaunch: (executorId) => this.#link.send({ type: "executorLaunching", executorId }),
      onDrainNotice: (notice) => this.#link.send(notice),
      onExecutorLost: (exit) => this.#link.send({ type: "executorLost", exit }),
      onFailure: this.#failed.reject,
    });
    this.#link.send({ type: "ready", applicationId: service.applicationId, attemptId: service.attemptId });
  }
}
