import { expect, onTestFinished, test } from "vitest";
import { heddle } from "../support/cli.js";
import { kubernetes } from "../support/kubernetes/cluster.js";
import { dynamicAllocation, expectConformance } from "./suite.js";

/** Each watch and each followed log is soon ended, dropped or expired, in turn, and the first creations go wrong. */
function beUnreliable(kube) {
  const creation = { verb: "create", resource: "pods", times: 1 };
  for (const reason of ["TooManyRequests", "Conflict", "ServiceUnavailable"]) kube.refuse(reason, creation);
  kube.loseAnswer(creation);
  kube.refuse("TooManyRequests", { verb: "watch", times: 1 });
  const faults = [kube.expireWatches, kube.dropWatches, kube.endWatches];
  const met = { watches: 0 };
  const timer = setInterval(() => {
    if (faults[met.watches % faults.length]() > 0) met.watches++;
    kube.dropLogs();
  }, 300);
  onTestFinished(() => clearInterval(timer));
  return met;
}

test.each([
  ["client", []],
  ["cluster", [["driver", "Succeeded"]]],
])("k8s://, %s mode, on an unreliable API server", async (mode, podsLeft) => {
  const [kube, user] = [await kubernetes(), heddle()];
  const met = beUnreliable(kube);
  await expectConformance(user, [...kube.flags, "--deploy-mode", mode, ...dynamicAllocation], { env: kube.env });

  expect(met.watches).toBeGreaterThan(0);
  expect(kube.requests("create").map(({ status }) => status)).toEqual(expect.arrayContaining([429, 409, 503, 201]));
  expect(kube.api.requests.filter(({ status }) => status === 403)).toEqual([]);
  await kube.until(() => kube.pods("executor").length === 0);
  expect(kube.pods().map(({ metadata, status }) => [metadata.labels["spark-role"], status.phase])).toEqual(podsLeft);
  expect(kube.store.list("secrets")).toEqual([]);
  await user.expectNothingLeft();
});
