import { userInfo } from "node:os";
import { ATTEMPT_ID_ENV, MASTER_PLAN_ENV, type MasterPlan, RESTART_WAIT_ENV } from "../../app-master/protocol.js";
import type { Config } from "../../common/config/config.js";
import { executorResource, masterResource } from "../../common/config/containers.js";
import { note } from "../../common/console.js";
import { HeddleError } from "../../common/errors/index.js";
import { isAway, type Patience, persistently } from "../../common/http/persist.js";
import { runtimeDir } from "../../common/runtime.js";
import { authorityEnvironment } from "../../common/tls/trust.js";
import type { Upload } from "../../common/wire/blobs.js";
import { ContainerEnv, NODE_BINARY } from "../../common/wire/container-launch.js";
import { type ApplicationReport, hasEnded, type Submission } from "../../common/wire/records.js";
import { ResourceManagerClient } from "../../common/wire/resource-manager-client.js";
import { attemptToken } from "../../common/wire/tokens.js";
import type { Cluster } from "./deployment.js";
import { environmentFrom } from "./environment.js";

const RUNTIME: Upload = { name: "__heddle__", path: runtimeDir, exclude: ["types"] };
/** How often to look whether the application waits without any executor, so as to tell the user why. */
const PATIENCE_MS = 2_000;
/** The ResourceManager lowers it to its own limit. */
const AS_MANY_AS_ALLOWED = Number.MAX_SAFE_INTEGER;
const LATE_OUTCOME_MS = 2_000;
const CONTAINERS_GONE_MS = 5_000;

/** An application as its submitter sees it, in either deploy mode. */
export class SubmittedApplication {
  /** What the unmanaged ApplicationMaster of an attempt needs to know, since no node starts it. */
  readonly masterEnvironment: (attemptId: string) => Record<string, string>;
  /** Hears the report every few seconds, without keeping the process alive. */
  onReport: ((report: ApplicationReport) => void) | undefined;
  readonly #client: ResourceManagerClient;
  readonly #patience: Patience;
  readonly #closed = new AbortController();
  readonly #watch: NodeJS.Timeout;
  #report: ApplicationReport;
  #explained = "";

  private constructor(
    client: ResourceManagerClient,
    patience: Patience,
    report: ApplicationReport,
    masterEnvironment: (attemptId: string) => Record<string, string>,
  ) {
    this.masterEnvironment = masterEnvironment;
    this.#client = client;
    this.#patience = patience;
    this.#report = report;
    this.#watch = setInterval(() => void this.#explainWait(), PATIENCE_MS).unref();
  }

  /** Uploads Heddle itself and `uploads`, unless the cluster has them already, and submits the application. */
  static async submit(
    cluster: Cluster,
    config: Config,
    { protocol, driver, pulse }: Omit<MasterPlan, "runtime">,
    uploads: readonly Upload[] = [],
  ): Promise<SubmittedApplication> {
    const client = new ResourceManagerClient(cluster.endpoint);
    const { restartWaitMs } = await client.clusterInfo();
    const patience: Patience = {
      maxWaitMs: restartWaitMs,
      onAway: ({ problem }) => note(`${problem} Waiting up to ${restartWaitMs / 1000} s for it to come back.`),
    };
    const [applicationId, resources] = await persistently(
      () => Promise.all([client.newApplication(), client.upload([RUNTIME, ...uploads])]),
      patience,
    );
    const plan: MasterPlan = { runtime: resources[0]!, protocol, driver, pulse };
    const heap = driver.mode === "client" ? [`--max-old-space-size=${config.get("spark.yarn.am.memory")}`] : [];
    const launch = {
      command: [NODE_BINARY, ...heap, `${RUNTIME.name}/app-master.js`],
      environment: {
        ...environmentFrom(config, "spark.yarn.appMasterEnv."),
        [MASTER_PLAN_ENV]: JSON.stringify(plan),
        [RESTART_WAIT_ENV]: String(restartWaitMs),
      },
      resources,
    };
    const submission: Submission = {
      name: config.get("spark.app.name") ?? "heddle",
      user: userName(),
      queue: config.get("spark.yarn.queue"),
      priority: config.get("spark.yarn.priority"),
      tags: config.get("spark.yarn.tags"),
      maxAttempts: config.get("spark.yarn.maxAppAttempts") ?? AS_MANY_AS_ALLOWED,
      supervise: driver.mode === "cluster" && config.get("spark.driver.supervise"),
      master: driver.mode === "parent" ? undefined : { resource: masterResource(config), launch },
      workerBlobs: [plan.runtime.hash],
      workerResource: executorResource(config),
    };
    const report = await persistently(() => client.submit(applicationId, submission), patience);
    note(`Submitted ${applicationId} to ${cluster.endpoint.url}.`);
    return new SubmittedApplication(client, patience, report, (attemptId) => ({
      ...launch.environment,
      ...authorityEnvironment(),
      [ATTEMPT_ID_ENV]: attemptId,
      [ContainerEnv.resourceManagerUrl]: cluster.endpoint.url,
      [ContainerEnv.attemptToken]: attemptToken(cluster.endpoint.token, attemptId),
    }));
  }

  get id(): string {
    return this.#report.applicationId;
  }

  /** The last that was heard. */
  get report(): ApplicationReport {
    return this.#report;
  }

  async refresh(): Promise<ApplicationReport> {
    this.#report = await this.#persist(() => this.#client.getApplication(this.id));
    return this.#report;
  }

  /** The first report that satisfies `condition`, or that of the ended application. */
  async until(condition: (report: ApplicationReport) => boolean, signal?: AbortSignal): Promise<ApplicationReport> {
    while (!condition(this.#report) && !hasEnded(this.#report))
      this.#report = await this.#persist(() => this.#client.nextReport(this.#report, { signal }), signal);
    return this.#report;
  }

  untilEnded(signal?: AbortSignal): Promise<ApplicationReport> {
    return this.until(() => false, signal);
  }

  /** Does nothing if the application has ended. Only if `isPatient` does it wait for a ResourceManager that is away. */
  async kill(reason: string, isPatient = false): Promise<void> {
    const call = (): Promise<ApplicationReport> => this.#client.kill(this.id, reason);
    this.#report = await (isPatient ? this.#persist(call) : call());
  }

  /** A ResourceManager that has only just come back may be about to hear the outcome. Rejects if it is still away. */
  async allowLateOutcome(): Promise<void> {
    this.#report = await this.#client.getApplication(this.id);
    await this.untilEnded(AbortSignal.timeout(LATE_OUTCOME_MS)).catch(() => {});
  }

  /** Gives the containers of an ended application a moment to go, so that none outlives the command that ran it. */
  async untilContainersGone(): Promise<void> {
    const deadline = performance.now() + CONTAINERS_GONE_MS;
    try {
      while (this.#report.liveContainers > 0 && performance.now() < deadline)
        this.#report = await this.#client.nextReport(this.#report, { waitMs: CONTAINERS_GONE_MS });
    } catch (error) {
      // The outcome is known, and is not to be overruled by this.
      if (!isAway(error)) throw error;
    }
  }

  close(): Promise<void> {
    clearInterval(this.#watch);
    this.#closed.abort();
    return this.#client.close();
  }

  #persist<T>(call: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    const signals = signal ? [signal, this.#closed.signal] : [this.#closed.signal];
    return persistently(call, { ...this.#patience, signal: AbortSignal.any(signals) });
  }

  /** Once for each reason, however its figures change. A ResourceManager that has gone is for others to report. */
  async #explainWait(): Promise<void> {
    const report = await this.#client.getApplication(this.id).catch(() => undefined);
    if (report) this.onReport?.(report);
    if (!report || hasEnded(report)) return;
    const { diagnostics, liveContainers, attempts } = report;
    const hasExecutors = liveContainers > (attempts.at(-1)!.master ? 1 : 0);
    const reason = diagnostics.replace(/\d+/g, "");
    if (hasExecutors || !diagnostics.startsWith("Waiting") || reason === this.#explained) return;
    this.#explained = reason;
    note(`${this.id} is waiting. ${diagnostics}`);
  }
}

/** Why an application that should be running, or should have succeeded, is not or has not. */
export function endError({ applicationId, state, finalStatus, diagnostics }: ApplicationReport): HeddleError {
  if (finalStatus === "KILLED")
    return new HeddleError(
      "APPLICATION_KILLED",
      `${applicationId} was killed. ${diagnostics}`,
      "Submit it again to rerun it.",
    );
  const remedy = `\`heddle logs ${applicationId}\` shows what its containers wrote.`;
  const what = state === "FAILED" ? "failed, and has no attempt left (spark.yarn.maxAppAttempts)" : "failed";
  return new HeddleError("APPLICATION_FAILED", `${applicationId} ${what}. ${diagnostics}`, remedy);
}

/** A container's user id often has no entry in the user database. */
function userName(): string {
  try {
    return userInfo().username;
  } catch {
    return process.env.USER ?? "unknown";
  }
}
