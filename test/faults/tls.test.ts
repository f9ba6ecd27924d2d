import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { get } from "node:https";
import { join } from "node:path";
import { expect, test } from "vitest";
import { applicationIdIn, heddle } from "../support/cli.js";
import { scratchFolder } from "../support/scratch.js";
import { ENCRYPTED_RESULT, tlsCluster } from "../support/tls-cluster.js";

const { user, program, ca, caFile } = await tlsCluster(2);
const token = () => readFileSync(join(user.home, "token"), "utf8").trim();
const masterOf = (kind) => (kind === "yarn" ? kind : user.url.replace("https", kind));

test.each([
  ["yarn", "client", false],
  ["yarn", "cluster", true],
  ["spark", "client", true],
  ["mesos", "cluster", false],
])("%s in %s mode shuffles over TLS (shuffle service: %s)", async (kind, mode, service) => {
  const events = scratchFolder();
  const settings = [
    "spark.eventLog.enabled=true",
    `spark.eventLog.dir=${events}`,
    `spark.shuffle.service.enabled=${service}`,
    "spark.executor.instances=2",
    "spark.executor.cores=1",
  ].flatMap((setting) => ["--conf", setting]);
  const { stdout, stderr } = await user.run([
    "submit",
    "--master",
    masterOf(kind),
    "--deploy-mode",
    mode,
    ...settings,
    program,
    scratchFolder(),
  ]);
  expect(stdout, stderr).toBe(ENCRYPTED_RESULT);
  expect(await user.json(["application", "status", applicationIdIn(stderr)])).toMatchObject({
    finalStatus: "SUCCEEDED",
  });
  // On yarn both executors may share a node, whose shuffle files they then read from its disk.
  if (kind !== "yarn" || !service)
    expect(readFileSync(join(events, readdirSync(events)[0]), "utf8")).toMatch(/"Remote Blocks Fetched":[1-9]/);
  if (mode === "cluster")
    expect((await user.run(["logs", applicationIdIn(stderr)])).stdout).toContain(ENCRYPTED_RESULT);
});

test("a client elsewhere must name the authority", async () => {
  const list = (flags, env = {}) =>
    heddle().run(["node", "list", "--url", user.url, ...flags], { env: { HEDDLE_TOKEN: token(), ...env } });
  expect((await list([])).stderr).toMatch(/not accepted.*heddle.tls.caFile/s);
  expect((await list(["--conf", `heddle.tls.caFile=${caFile}`])).stdout).toContain("RUNNING");
  const env = { HEDDLE_TOKEN: token(), HEDDLE_CA_FILE: caFile };
  const flags = ["--master", masterOf("spark"), "--total-executor-cores", "1"];
  const { stdout, stderr } = await heddle().run(["submit", ...flags, program], { env });
  expect(stdout, stderr).toBe(ENCRYPTED_RESULT);
});

test("a node without a certificate cannot join", async () => {
  const { code, stderr } = await user.run(["node-manager"], { env: { HEDDLE_CA_FILE: caFile } });
  expect([code, stderr]).toEqual([1, expect.stringContaining("on every daemon or on none")]);
});

test("the REST API is served over TLS, and not to other sites' pages", async () => {
  const status = async (headers) => {
    const options = { ca, headers, auth: `ada:${token()}`, agent: false };
    const [response] = await once(get(`${user.url}/ws/v1/cluster/info`, options), "response");
    return response.resume().statusCode;
  };
  expect([await status({ origin: user.url }), await status({ origin: "https://other.test" })]).toEqual([200, 403]);
});
