/** The encoded samples were written by the classes of Hadoop 3.5.0. */
const base64 = (...parts) => Buffer.from(parts.join(""), "base64");

export const LONG_SECRET = Buffer.from("x".repeat(200));

/** The token `token("YARN_AM_RM_TOKEN")`, and LONG_SECRET under the alias "long". */
export const TOKEN_FILES = {
  writable: Buffer.concat([base64("SERUUwABAAJpZAJwdxBZQVJOX0FNX1JNX1RPS0VOAAEEbG9uZ4/I"), LONG_SECRET]),
  protobuf: Buffer.concat([
    base64("SERUUwH2AQogCgASHAoCaWQSAnB3GhBZQVJOX0FNX1JNX1RPS0VOIgAS0QEKBGxvbmcayAE="),
    LONG_SECRET,
  ]),
};

/** With every field that Heddle reads, and some that it does not. */
export const ALLOCATE_RESPONSE = base64(
  "wwMQBxp5ChcSDQoJCAwQgNCV/7wxEAIYhYCAgICgBBIHCgFhEI7jAhoGYTo4MDQyIisIgAgQARoUCgltZW1vcnktbWIQgAgaAk1pIAAaDgoGdmNv",
  "cmVzEAEaACAAKgIIATIaCgJpZBICcHcaDkNvbnRhaW5lclRva2VuIgA4ASIsChESDQoJCAwQgNCV/7wxEAIYAxADGgh0b28gbXVjaCCY////////",
  "//8BMAEqKQgBEAEaEwoJbWVtb3J5LW1iEAEaAk1pIAAaDgoGdmNvcmVzEAEaACAAMnEKBwoBYRCO4wISBmE6ODA0MhoCL3IiKQgAEAAaEwoJbWVt",
  "b3J5LW1iEAAaAk1pIAAaDgoGdmNvcmVzEAAaACAAKikIARABGhMKCW1lbW9yeS1tYhABGgJNaSAAGg4KBnZjb3JlcxABGgAgADgHQgBIADgBQjQK",
  "GwoZChcSDQoJCAwQgNCV/7wxEAIYhYCAgICgBBIVEhMKERINCgkIDBCA0JX/vDEQAhgDSh4KBwoBYRCO4wISEwoCaWQSAnB3GgdOTVRva2VuIgBi",
  "HAoCaWQSAnB3GhBZQVJOX0FNX1JNX1RPS0VOIgBqAggA",
);

export function token(kind, identifier = "id") {
  return { identifier: Buffer.from(identifier), password: Buffer.from("pw"), kind, service: "" };
}

export function containerId(sequence, epoch = 0) {
  const applicationId = { id: 12, clusterTimestamp: 1_700_000_000_000n };
  return { appAttemptId: { applicationId, attemptId: 2 }, id: (BigInt(epoch) << 40n) + BigInt(sequence) };
}

export const nameOf = (sequence) => `container_1700000000000_0012_02_00000${sequence}`;

export function container(sequence, nodeId = { host: "a", port: 1 }) {
  return { id: containerId(sequence), nodeId, containerToken: token("ContainerToken") };
}

export function allocateResponse(fields = {}) {
  return { allocatedContainers: [], completedContainerStatuses: [], updatedNodes: [], nmTokens: [], ...fields };
}

export function demand(asks, excludedHosts = []) {
  return { resource: { memoryMb: 1024, vcores: 2 }, asks, excludedHosts };
}
