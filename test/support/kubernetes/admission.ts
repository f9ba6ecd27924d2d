/** The checks that kube-apiserver makes beyond the schema: who may do what, names, sizes and quotas. */
import { readFileSync } from "node:fs";
import { parseAllDocuments } from "yaml";
import { forbidden, invalid } from "./status.js";
import { hasEnded } from "./store.js";

const SUBDOMAIN = /^(?=.{1,253}$)[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$/;
const LABEL_VALUE = /^(?=.{0,63}$)([A-Za-z0-9]([-\w.]*[A-Za-z0-9])?)?$/;
const DATA_KEY = /^[-\w.]{1,253}$/;
const MAX_DATA_BYTES = 2 ** 20;
const UNITS = { m: 1e-3, "": 1, k: 1e3, M: 1e6, G: 1e9, Ki: 2 ** 10, Mi: 2 ** 20, Gi: 2 ** 30 };

/** Permissions come from the manifest that users apply, so a call that it does not allow fails the tests. */
const shipped = parseAllDocuments(
  readFileSync(new URL("../../../deploy/kubernetes/rbac.yaml", import.meta.url), "utf8"),
);
const ofKind = (kind) => shipped.map((document) => document.toJS()).filter((object) => object.kind === kind);
const [binding] = ofKind("RoleBinding");
const serviceAccounts = ["default", ...ofKind("ServiceAccount").map(({ metadata }) => metadata.name)];
export const { rules } = ofKind("Role").find(({ metadata }) => metadata.name === binding.roleRef.name);

/** The user in the kubeconfig, who is bound to the same Role. */
export const SUBMITTER = "submitter";
export const accountUser = (namespace, name) => `system:serviceaccount:${namespace}:${name}`;

export function authorise({ user, verb, resource, name, namespace }, store) {
  const bound = [SUBMITTER, ...binding.subjects.map((subject) => accountUser(store.namespace, subject.name))];
  const isGranted = rules.some((rule) => rule.resources.includes(resource) && rule.verbs.includes(verb));
  if (isGranted && bound.includes(user) && namespace === store.namespace) return;
  throw denial({ user, verb, resource, name, namespace });
}

export function denial({ user, verb, resource, name, namespace }) {
  const why = `User "${user}" cannot ${verb} resource "${resource}" in API group "" in the namespace "${namespace}"`;
  return forbidden(resource.split("/")[0], name, why);
}

/** NaN for what is not a quantity. */
export function quantity(text = "0") {
  const [, number, unit] = /^(\d*\.?\d+)(\D*)$/.exec(text) ?? [];
  return number * UNITS[unit];
}

export function admit(resource, object, store, quota) {
  const { name = "" } = object.metadata ?? {};
  const [problem] = [
    ...metadataProblems(object.metadata ?? {}),
    ...(resource === "pods" ? podProblems : dataProblems)(object),
  ];
  if (problem) throw invalid(resource, name, problem);
  if (resource !== "pods") return;
  const account = object.spec.serviceAccountName ?? "default";
  if (!serviceAccounts.includes(account)) {
    const why = `error looking up service account ${store.namespace}/${account}: serviceaccount "${account}" not found`;
    throw forbidden(resource, name, why);
  }
  const used = store.list("pods").filter((pod) => !hasEnded(pod)).length;
  if (used >= quota.pods) {
    const why = `exceeded quota: compute, requested: pods=1, used: pods=${used}, limited: pods=${quota.pods}`;
    throw forbidden(resource, name, why);
  }
}

function* metadataProblems({ name = "", labels = {}, ownerReferences = [] }) {
  if (!SUBDOMAIN.test(name)) yield `metadata.name: Invalid value: "${name}": must be a lowercase RFC 1123 subdomain`;
  for (const value of Object.values(labels)) {
    if (!LABEL_VALUE.test(value)) yield `metadata.labels: Invalid value: "${value}": not a valid label`;
  }
  for (const owner of ownerReferences) {
    const missing = ["apiVersion", "kind", "name", "uid"].find((field) => !owner[field]);
    if (missing) yield `metadata.ownerReferences.${missing}: Invalid value: "": must not be empty`;
  }
}

function* podProblems({ spec: { containers = [], volumes = [] } = {} }) {
  if (containers.length === 0) yield "spec.containers: Required value";
  for (const [
    index,
    { image, volumeMounts = [], resources: { requests = {}, limits = {} } = {} },
  ] of containers.entries()) {
    const at = `spec.containers[${index}]`;
    if (!image) yield `${at}.image: Required value`;
    for (const { name } of volumeMounts) {
      if (!volumes.some((volume) => volume.name === name)) yield `${at}.volumeMounts.name: Not found: "${name}"`;
    }
    for (const [kind, request] of Object.entries(requests)) {
      if (!(quantity(request) <= quantity(limits[kind] ?? request)))
        yield `${at}.resources.requests: Invalid value: "${request}": must be less than or equal to ${kind} limit of ${limits[kind]}`;
    }
  }
}

function* dataProblems(object) {
  const entries = entriesOf(object);
  for (const [key] of entries) if (!DATA_KEY.test(key)) yield `data[${key}]: Invalid value: "${key}": not a valid key`;
  const bytes = entries.reduce((sum, [, value]) => sum + value.length, 0);
  if (bytes > MAX_DATA_BYTES) yield `data: Too long: may not be more than ${MAX_DATA_BYTES} bytes`;
}

/** What a Secret or a ConfigMap holds, as names and bytes. */
export function entriesOf({ kind, data, stringData, binaryData }) {
  const decode = (entries, encoding) =>
    Object.entries(entries ?? {}).map(([key, value]) => [key, Buffer.from(value, encoding)]);
  return [
    ...decode(data, kind === "ConfigMap" ? "utf8" : "base64"),
    ...decode(stringData),
    ...decode(binaryData, "base64"),
  ];
}
