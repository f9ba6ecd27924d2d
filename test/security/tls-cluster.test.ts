import { expect, test } from "vitest";
import { applicationIdIn } from "../support/cli.js";
import { ENCRYPTED_RESULT, tlsCluster } from "../support/tls-cluster.js";

const { user, program } = await tlsCluster(1);

test("a cluster started with a certificate runs a job, encrypted throughout, with no setting on the client", async () => {
  expect(user.url).toMatch(/^https:/);
  const { stdout, stderr } = await user.run(["submit", "--master", "yarn", "--num-executors", "1", program]);
  expect(stdout, stderr).toBe(ENCRYPTED_RESULT);
  expect(await user.json(["application", "status", applicationIdIn(stderr)])).toMatchObject({
    finalStatus: "SUCCEEDED",
  });
});
