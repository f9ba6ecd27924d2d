/** One namespace of etcd: objects, one revision counter for all, a history that can be compacted, and the garbage collector. */
import { randomUUID } from "node:crypto";
import { EventEmitter } from "node:events";
import { alreadyExists, expired, KINDS, notFound } from "./status.js";

export const now = () => new Date().toISOString().replace(/\.\d+/, "");

/** Emits "change" with `{ type, resource, object, revision }`. Objects are replaced, never altered. */
export class Store extends EventEmitter {
  revision = 1000;
  /** A watch or a further page must start here or later. */
  oldest = 0;
  history = [];
  #objects = new Map(Object.keys(KINDS).map((resource) => [resource, new Map()]));

  constructor(namespace) {
    super();
    this.namespace = namespace;
    this.setMaxListeners(0);
  }

  find(resource, name) {
    return this.#objects.get(resource).get(name);
  }

  get(resource, name) {
    const object = this.find(resource, name);
    if (!object) throw notFound(resource, name);
    return object;
  }

  list(resource) {
    return [...this.#objects.get(resource).keys()].sort().map((name) => this.find(resource, name));
  }

  create(resource, object) {
    if (this.find(resource, object.metadata.name)) throw alreadyExists(resource, object.metadata.name);
    const metadata = { ...object.metadata, namespace: this.namespace, uid: randomUUID(), creationTimestamp: now() };
    return this.#record("ADDED", resource, { ...object, apiVersion: "v1", kind: KINDS[resource], metadata });
  }

  update(resource, name, patch) {
    return this.#record("MODIFIED", resource, merged(this.get(resource, name), patch));
  }

  /** A pod that is live on a node is only marked. Its kubelet removes it once its processes have ended. */
  delete(resource, name, gracePeriodSeconds) {
    const object = this.get(resource, name);
    const grace = gracePeriodSeconds ?? object.spec?.terminationGracePeriodSeconds ?? 30;
    if (resource !== "pods" || !object.spec.nodeName || hasEnded(object) || grace === 0)
      return this.#record("DELETED", resource, object);
    if (object.metadata.deletionGracePeriodSeconds <= grace) return object;
    return this.update(resource, name, { metadata: { deletionTimestamp: now(), deletionGracePeriodSeconds: grace } });
  }

  since(revision) {
    if (revision < this.oldest) throw expired(revision, this.oldest);
    return this.history.filter((change) => change.revision > revision);
  }

  /** Other namespaces move the revision on, so even a watch that had seen everything is now too old. */
  compact() {
    this.oldest = ++this.revision;
  }

  #record(type, resource, { metadata, ...rest }) {
    const revision = ++this.revision;
    const object = { ...rest, metadata: { ...metadata, resourceVersion: String(revision) } };
    if (type === "DELETED") this.#objects.get(resource).delete(metadata.name);
    else this.#objects.get(resource).set(metadata.name, object);
    const change = { type, resource, object, revision };
    this.history.push(change);
    this.emit("change", change);
    if (type === "DELETED" || metadata.ownerReferences) setImmediate(() => this.#collectGarbage());
    return object;
  }

  #collectGarbage() {
    const exists = ({ kind, name, uid }) => this.find(`${kind.toLowerCase()}s`, name)?.metadata.uid === uid;
    for (const resource of this.#objects.keys()) {
      for (const { metadata } of this.list(resource)) {
        const isOrphan = metadata.ownerReferences?.length > 0 && !metadata.ownerReferences.some(exists);
        if (isOrphan && !metadata.deletionTimestamp) this.delete(resource, metadata.name);
      }
    }
  }
}

export const hasEnded = (pod) => ["Succeeded", "Failed"].includes(pod.status.phase);

/** RFC 7386. */
export function merged(target, patch) {
  if (typeof patch !== "object" || Array.isArray(patch)) return patch;
  const result = { ...target };
  for (const [key, value] of Object.entries(patch)) {
    if (value === null) delete result[key];
    else if (value !== undefined) result[key] = merged(result[key], value);
  }
  return result;
}
