/** The kubelets of all nodes. Only a pod's first container is run, and it is never restarted. */
import { rmSync } from "node:fs";
import { join } from "node:path";
import { Container } from "./container.js";
import { buildImage, IMAGE } from "./image.js";
import { NotReady, prepare } from "./sandbox.js";
import { hasEnded, now } from "./store.js";

export class Kubelet {
  /** By pod uid: `{ container, done, verdict, killTimer }`. */
  #runs = new Map();
  #addresses = 0;
  #imagePaths;

  constructor(store, folder, serviceAccount) {
    Object.assign(this, { store, folder, serviceAccount });
  }

  containerOf(pod) {
    return this.#runs.get(pod.metadata.uid)?.container;
  }

  /** Brings the processes in line with the store. */
  sync() {
    const pods = this.store.list("pods").filter(({ spec }) => spec.nodeName);
    for (const pod of pods.filter((pod) => !hasEnded(pod))) {
      const { name, uid, deletionTimestamp, deletionGracePeriodSeconds } = pod.metadata;
      const run = this.#runs.get(uid);
      if (deletionTimestamp && run) this.#terminate(run, deletionGracePeriodSeconds);
      else if (deletionTimestamp) this.store.delete("pods", name, 0);
      else if (!run) this.#start(pod);
    }
    for (const [uid, run] of this.#runs)
      if (!pods.some(({ metadata }) => metadata.uid === uid)) this.#terminate(run, 2);
  }

  /** Ends a running pod. `status` goes into the pod's last status, and `reason` into its container's. */
  kill(name, verdict) {
    const run = this.#runs.get(this.store.get("pods", name).metadata.uid);
    run.verdict = verdict;
    run.container.signal("SIGKILL");
  }

  async stop() {
    for (const { container } of this.#runs.values()) container.signal("SIGKILL");
    await Promise.all([...this.#runs.values()].map(({ done }) => done));
  }

  #start(pod) {
    const [{ image }] = pod.spec.containers;
    if (!pod.status.podIP) {
      // An address of its own shows up a pod that is dialled by the wrong one. Only Linux has more than one on loopback.
      const podIP = process.platform === "linux" ? `127.0.1.${(this.#addresses++ % 250) + 2}` : "127.0.0.1";
      return this.#report(pod, new NotReady("ContainerCreating").state, { podIP, hostIP: "127.0.0.1" });
    }
    try {
      if (image !== IMAGE) throw pullFailure(image, pod.status.containerStatuses[0].state.waiting.reason);
      this.#imagePaths ??= buildImage(join(this.folder, "image"));
      const folder = join(this.folder, pod.metadata.uid);
      const { store, serviceAccount } = this;
      const container = new Container(prepare(pod, folder, { store, serviceAccount, imagePaths: this.#imagePaths }));
      const run = { container, done: container.exitCode.then((code) => this.#ended(pod, run, code, folder)) };
      this.#runs.set(pod.metadata.uid, run);
      this.#report(pod, { running: { startedAt: now() } }, { phase: "Running" });
    } catch (error) {
      if (!(error instanceof NotReady)) throw error;
      if (error.state.waiting.reason !== pod.status.containerStatuses[0].state.waiting.reason)
        this.#report(pod, error.state);
    }
  }

  #terminate(run, graceSeconds) {
    if (run.killTimer || run.container.hasEnded) return;
    run.container.signal("SIGTERM");
    run.killTimer = setTimeout(() => run.container.signal("SIGKILL"), 1000 * graceSeconds);
  }

  #ended({ metadata: { name, uid } }, { container, verdict = {}, killTimer }, exitCode, folder) {
    clearTimeout(killTimer);
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
    const pod = this.store.find("pods", name);
    if (pod?.metadata.uid !== uid) return;
    const quotesLog = exitCode !== 0 && pod.spec.containers[0].terminationMessagePolicy === "FallbackToLogsOnError";
    const message = (quotesLog && container.text.slice(-2048)) || undefined;
    const terminated = {
      exitCode,
      reason: verdict.reason ?? (exitCode ? "Error" : "Completed"),
      message,
      finishedAt: now(),
    };
    this.#report(pod, { terminated }, { phase: exitCode ? "Failed" : "Succeeded", ...verdict.status });
    if (pod.metadata.deletionTimestamp) this.store.delete("pods", name, 0);
  }

  #report(pod, state, status) {
    const [{ name, image }] = pod.spec.containers;
    const containerStatuses = [{ name, image, imageID: "", ready: "running" in state, restartCount: 0, state }];
    this.store.update("pods", pod.metadata.name, { status: { ...status, containerStatuses } });
  }
}

function pullFailure(image, lastReason) {
  if (/[A-Z\s]/.test(image.split(":")[0]))
    return new NotReady("InvalidImageName", `Failed to apply default image tag "${image}": invalid reference format`);
  if (lastReason === "ContainerCreating")
    return new NotReady("ErrImagePull", `failed to pull and unpack image "${image}": not found`);
  return new NotReady("ImagePullBackOff", `Back-off pulling image "${image}"`);
}
