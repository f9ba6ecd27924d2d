import { IMAGE } from "./image.js";

/** A pod that runs a shell script. */
export function shellPod(name, script = "true", metadata = {}) {
  const container = { name: "main", image: IMAGE, command: ["sh", "-c", script] };
  return { apiVersion: "v1", kind: "Pod", metadata: { name, ...metadata }, spec: { containers: [container] } };
}

export const namesOf = (objects) => objects.map(({ metadata }) => metadata.name);
