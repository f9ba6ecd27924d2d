/** What goes wrong on a real cluster, on demand. */
import { denial } from "./admission.js";
import { alreadyExists, expired, forbidden, quotaConflict, tooManyRequests, unavailable } from "./status.js";

const FAILURES = {
  Forbidden: denial,
  AlreadyExists: ({ resource, body }) => alreadyExists(resource, body.metadata.name),
  UncountedQuota: ({ resource, body }) =>
    forbidden(resource, body.metadata.name, "status unknown for quota: compute, resources: pods"),
  Conflict: quotaConflict,
  TooManyRequests: tooManyRequests,
  ServiceUnavailable: unavailable,
};

export function apiFaults(api, store) {
  /** Acts on the next `times` requests whose fields match. Returns the function that ends it sooner. */
  function intercept({ times = Number.POSITIVE_INFINITY, ...fields }, act) {
    let left = times;
    const interceptor = (call, response) => {
      if (Object.entries(fields).every(([field, value]) => call[field] === value) && left-- > 0)
        return act(call, response);
    };
    api.interceptors.add(interceptor);
    return () => api.interceptors.delete(interceptor);
  }
  const streams = (verb) => [...api.streams].filter((stream) => stream.verb === verb);
  const each = (verb, act) => () => streams(verb).map(act).length;

  return {
    intercept,
    /** For example `refuse("TooManyRequests", { verb: "create", resource: "pods", times: 2 })`. */
    refuse: (reason, which = {}) =>
      intercept(which, (call) => {
        throw FAILURES[reason](call);
      }),
    /** The request takes effect, and then its connection breaks. */
    loseAnswer: (which) => intercept({ times: 1, ...which }, (call) => Object.assign(call, { losesAnswer: true })),
    watches: () => streams("watch").length,
    // These return how many streams they met.
    /** As at the end of its time: a bookmark, and a clean end. */
    endWatches: each("watch", ({ end }) => end()),
    dropWatches: each("watch", ({ response }) => response.destroy()),
    /** The connection stays open, and nothing more comes. */
    stallWatches: each("watch", ({ stall }) => stall()),
    dropLogs: each("log", ({ response }) => response.destroy()),
    /** Forgets the history, so that no watch can be resumed. */
    expireWatches() {
      store.compact();
      return each("watch", ({ fail }) => fail(expired(store.oldest - 1, store.oldest)))();
    },
  };
}

export function podFaults(kubelet, store) {
  const disrupted = (name, reason, message) => [
    ...store.get("pods", name).status.conditions,
    { type: "DisruptionTarget", status: "True", reason, message },
  ];
  function remove(name, reason, message) {
    store.update("pods", name, { status: { conditions: disrupted(name, reason, message) } });
    store.delete("pods", name);
  }

  return {
    crash: (name) => kubelet.kill(name, {}),
    oomKill: (name) => kubelet.kill(name, { reason: "OOMKilled" }),
    /** By the kubelet, under node pressure. The pod stays, as Failed. */
    evict(name, message = "The node was low on resource: memory. Threshold quantity: 100Mi, available: 52Mi. ") {
      const conditions = disrupted(name, "TerminationByKubelet", message);
      kubelet.kill(name, { status: { reason: "Evicted", message, conditions } });
    },
    drain: (name) => remove(name, "EvictionByEvictionAPI", "Eviction API: evicting"),
    preempt: (name) =>
      remove(name, "PreemptionByScheduler", "default-scheduler: preempting to accommodate a higher priority pod"),
    deletePod: (name, gracePeriodSeconds) => store.delete("pods", name, gracePeriodSeconds),
  };
}
