import { quantity } from "./admission.js";
import { hasEnded } from "./store.js";

const requested = (pod, kind) =>
  pod.spec.containers.reduce((sum, { resources }) => sum + quantity(resources?.requests?.[kind]), 0);

/** Binds each waiting pod to the emptiest node that suits it, or says why there is none, as kube-scheduler does. */
export function schedule(store, nodes) {
  for (const pod of store.list("pods").filter(({ spec }) => !spec.nodeName)) {
    const live = store.list("pods").filter((other) => !hasEnded(other));
    const judged = nodes.map((node) => {
      const tenants = live.filter(({ spec }) => spec.nodeName === node.name);
      return { node, load: tenants.length, objection: objection(pod, node, tenants) };
    });
    const [chosen] = judged.filter(({ objection }) => !objection).sort((a, b) => a.load - b.load);
    if (chosen) {
      const conditions = [{ type: "PodScheduled", status: "True" }];
      store.update("pods", pod.metadata.name, { spec: { nodeName: chosen.node.name }, status: { conditions } });
      continue;
    }
    const objections = judged.map(({ objection }) => objection);
    const counts = [...new Set(objections)].map((one) => `${objections.filter((any) => any === one).length} ${one}`);
    const message = `0/${nodes.length} nodes are available: ${counts.sort().join(", ")}.`;
    if (pod.status.conditions?.[0].message === message) continue;
    const conditions = [{ type: "PodScheduled", status: "False", reason: "Unschedulable", message }];
    store.update("pods", pod.metadata.name, { status: { conditions } });
  }
}

function objection(pod, node, tenants) {
  const labels = { "kubernetes.io/hostname": node.name, ...node.labels };
  if (Object.entries(pod.spec.nodeSelector ?? {}).some(([key, value]) => labels[key] !== value))
    return "node(s) didn't match Pod's node affinity/selector";
  const short = ["cpu", "memory"].find(
    (kind) => [pod, ...tenants].reduce((sum, tenant) => sum + requested(tenant, kind), 0) > quantity(node[kind]),
  );
  return short && `Insufficient ${short}`;
}
