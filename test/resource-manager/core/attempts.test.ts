import { expect, test } from "vitest";
import { ask, Harness, size } from "./harness.js";

const two = { a: size(2048, 2), b: size(2048, 2) };

test("a failure that asks for another attempt gets one, until none is left", () => {
  const cluster = new Harness(two);
  const id = cluster.run();
  const killed = { finalStatus: "FAILED", diagnostics: "Killed.", retry: true } as const;
  cluster.core.masters.finish(cluster.attempt(id), killed, 0);
  cluster.obey();
  expect(cluster.report(id)).toMatchObject({
    state: "ACCEPTED",
    attempts: [{ diagnostics: expect.stringMatching(/Killed\.$/) }, {}],
  });
  cluster.core.masters.finish(cluster.attempt(id), killed, 0);
  cluster.obey();
  expect(cluster.report(id)).toMatchObject({ state: "FAILED", liveContainers: 0 });
});

test("an unmanaged master is replaced only if its client asked for that", () => {
  const cluster = new Harness(two);
  const ids = [undefined, 2].map((maxAttempts) => cluster.run(undefined, { master: undefined, maxAttempts }));
  for (const id of ids) cluster.core.masters.disconnected(cluster.attempt(id), 0);
  cluster.advance(4000);
  expect(ids.map((id) => cluster.report(id).state)).toEqual(["FAILED", "ACCEPTED"]);
});

test("a master that is lost with its node uses up no attempt, and the next one hears of the node", () => {
  const cluster = new Harness(two);
  const id = cluster.run(undefined, { maxAttempts: 1 });
  const { host, nodeId } = cluster.master(id);
  cluster.allocate(id, { asks: [ask(1)] });
  cluster.advance(30_000, [host]);
  cluster.obey();
  cluster.core.masters.register(cluster.attempt(id), undefined, cluster.now);
  expect(cluster.core.masters.hasNews(cluster.attempt(id), cluster.now)).toBe(false);
  expect(cluster.allocate(id).lostNodes).toMatchObject([{ nodeId }]);
});

test("a supervised application keeps its last 50 attempts, and a forgotten one stays fenced", () => {
  const cluster = new Harness(two);
  const id = cluster.run(undefined, { supervise: true });
  const first = cluster.attempt(id);
  for (let failures = 0; failures < 120; failures++) {
    cluster.exit(cluster.master(id), -102);
    cluster.obey();
  }
  const { attempts } = cluster.report(id);
  expect([attempts.length, attempts.at(-1).attemptId]).toEqual([50, "appattempt_17_0001_000121"]);
  expect(cluster.core.clients.containers(id)).toHaveLength(50);
  expect(() => cluster.core.masters.register(first, undefined, 0)).toThrow(/does not know/);
  cluster.core.masters.register(cluster.attempt(id), undefined, 0);
  expect(cluster.report(id).state).toBe("RUNNING");
});
