export { type AccessRequest, findAccess, inClusterAccess } from "./access.js";
export { type Found, KubernetesClient } from "./client.js";
export type { ApiAccess } from "./identity.js";
export type * from "./objects.js";
export { type Observation, observe } from "./observe.js";
export { ApiRefusal, isRefusal, isTransient } from "./refusal.js";
