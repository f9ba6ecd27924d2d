/**
 * A stand-in for a Kubernetes cluster: an API server with TLS, tokens and the shipped RBAC rules, a scheduler, and a
 * kubelet that runs pods as local processes. It follows Kubernetes' documentation, and has not been compared with a real one.
 */
import { randomUUID } from "node:crypto";
import { mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished, vi } from "vitest";
import { stringify } from "yaml";
import { certificates } from "../certificates.js";
import { accountUser, SUBMITTER } from "./admission.js";
import { ApiServer } from "./api-server.js";
import { apiFaults, podFaults } from "./faults.js";
import { IMAGE } from "./image.js";
import { Kubelet } from "./kubelet.js";
import { schedule } from "./scheduler.js";
import { Store } from "./store.js";

/** Not "default", so that forgetting the namespace fails. */
const NAMESPACE = "analytics";

/** A cluster that lasts for one test. Run `heddle submit` with its `flags` and its `env`. */
export async function kubernetes(options = {}) {
  const cluster = await startKubernetes(options);
  onTestFinished(cluster.stop);
  return cluster;
}

/** A node is `{ name, labels, cpu, memory }`. With none, pods stay pending and no process is started. */
export async function startKubernetes({
  nodes: initialNodes = [{ name: "node-1" }, { name: "node-2" }],
  quota = {},
} = {}) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "heddle-kube-")));
  const { ca, cert, key, caFile } = await certificates(folder);
  const store = new Store(NAMESPACE);
  const kubelet = new Kubelet(store, folder, (name) => ({
    variables: { KUBERNETES_SERVICE_HOST: "127.0.0.1", KUBERNETES_SERVICE_PORT: String(api.port) },
    files: { token: tokenFor(accountUser(NAMESPACE, name)), "ca.crt": ca, namespace: NAMESPACE },
  }));
  const api = new ApiServer(store, (pod) => kubelet.containerOf(pod), { ca, cert, key });
  Object.assign(api.quota, quota);
  await api.listen();
  const url = `https://127.0.0.1:${api.port}`;

  function tokenFor(user) {
    const token = randomUUID();
    api.tokens.set(token, user);
    return token;
  }

  const nodes = [];
  let pending = null;
  const reconcileSoon = () => {
    pending ??= setImmediate(() => {
      pending = null;
      if (nodes.length > 0) schedule(store, nodes);
      kubelet.sync();
    });
  };
  const addNode = (node) => {
    nodes.push({ cpu: "8", memory: "32Gi", ...node });
    reconcileSoon();
  };
  store.on("change", reconcileSoon);
  for (const node of initialNodes) addNode(node);

  const token = tokenFor(SUBMITTER);
  const kubeconfig = join(folder, "kubeconfig");
  const contents = {
    "current-context": "test",
    clusters: [{ name: "test", cluster: { server: url, "certificate-authority": caFile } }],
    users: [{ name: SUBMITTER, user: { token } }],
    contexts: [{ name: "test", context: { cluster: "test", user: SUBMITTER, namespace: NAMESPACE } }],
  };
  writeFileSync(kubeconfig, stringify(contents), { mode: 0o600 });

  const pods = (role) => store.list("pods").filter(({ metadata }) => !role || metadata.labels?.["spark-role"] === role);
  return {
    ...{ url, namespace: NAMESPACE, token, tokenFor, ca, cert, key, caFile, store, api, addNode, pods },
    ...apiFaults(api, store),
    ...podFaults(kubelet, store),
    env: { KUBECONFIG: kubeconfig },
    flags: [
      ...["--master", `k8s://${url}`, "--conf", `spark.kubernetes.container.image=${IMAGE}`],
      ...["--conf", "spark.kubernetes.authenticate.driver.serviceAccountName=heddle"],
    ],
    /** For a KubernetesClient. */
    access: { server: url, source: "a test token", namespace: NAMESPACE, ca, identity: async () => ({ token }) },
    requests: (verb, resource = "pods") =>
      api.requests.filter((call) => call.verb === verb && call.resource === resource),
    running: (role) =>
      pods(role).filter(({ metadata, status }) => status.phase === "Running" && !metadata.deletionTimestamp),
    logOf: (name) => kubelet.containerOf(store.get("pods", name))?.text ?? "",
    /** Waits for `check` to return something truthy. */
    until: (check) => vi.waitUntil(check, { timeout: 60_000, interval: 20 }),
    async stop() {
      store.off("change", reconcileSoon);
      clearImmediate(pending);
      await Promise.all([api.close(), kubelet.stop()]);
      rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}
