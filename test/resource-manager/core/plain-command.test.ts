import { expect, test } from "vitest";
import { Harness, size } from "./harness.js";

function started() {
  const cluster = new Harness({ a: size(4096, 4) });
  const launch = { command: ["true"], environment: {}, resources: [] };
  const id = cluster.submit(undefined, {
    maxAttempts: 1,
    master: { resource: size(512), launch, isPlainCommand: true },
  });
  cluster.obey();
  return { cluster, id };
}

test("a plain command may be silent for as long as it runs", () => {
  const { cluster, id } = started();
  cluster.advance(3_600_000);
  expect(cluster.report(id).state).toBe("RUNNING");
  cluster.exit(cluster.master(id), 0);
  expect(cluster.report(id)).toMatchObject({ finalStatus: "SUCCEEDED", attempts: [{ state: "FINISHED" }] });
  expect(cluster.core.counts().applications).toMatchObject({ RUNNING: 0, FINISHED: 1 });
});

test.each([
  { name: "falls silent", act: (cluster) => cluster.advance(3_600_000) },
  { name: "exits 0 without an outcome", act: (cluster, id) => cluster.exit(cluster.master(id), 0) },
])("once it has registered, it fails if it $name", ({ act }) => {
  const { cluster, id } = started();
  cluster.core.masters.register(cluster.attempt(id), undefined, cluster.now);
  act(cluster, id);
  expect(cluster.report(id).state).toBe("FAILED");
});
