import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { expect, test } from "vitest";
import { heddle } from "../../support/cli.js";
import { kubernetes } from "../../support/kubernetes/cluster.js";
import { signal } from "../../support/processes.js";
import { scratchFolder } from "../../support/scratch.js";

const CLUSTER_MODE = ["--deploy-mode", "cluster"];
const conf = (...settings) => settings.flatMap((setting) => ["--conf", setting]);
const withContext = (body) => `import { SparkContext } from "heddle"; const sc = new SparkContext(); ${body}`;
const COUNT = 'console.log("counted", await sc.parallelize([1, 2], 1).count());';
const FOREVER = "setInterval(() => {}, 1000);";

async function submit(program, flags = [], { files = {}, ...options } = {}) {
  const [cluster, user] = [await kubernetes(options), heddle()];
  const cwd = scratchFolder({ "job.ts": program, ...files });
  const args = ["submit", ...cluster.flags, "--num-executors", "1", ...flags, join(cwd, "job.ts")];
  const objects = () => [...cluster.pods(), ...cluster.store.list("secrets")].map(({ metadata }) => metadata.name);
  return { cluster, user, objects, ...user.start(args, { cwd, env: cluster.env }) };
}

test("a driver pod gets large files, variables and the executors' template, and its two streams stay apart", async () => {
  const program = withContext(`${COUNT}
    console.error("to stderr");
    const { statSync } = await import("node:fs");
    process.stdout.write(statSync("big.txt").size + " " + process.env.GREETING);`);
  const files = {
    "big.txt": randomBytes(1_500_000).toString("hex"),
    "pod.yaml": "metadata: { labels: { team: etl } }",
  };
  const settings = conf(
    "spark.kubernetes.driverEnv.GREETING=$(HOME)",
    "spark.kubernetes.executor.podTemplateFile=pod.yaml",
    "spark.kubernetes.executor.deleteOnTermination=false",
  );
  const { cluster, done } = await submit(program, [...CLUSTER_MODE, "--files", "big.txt", ...settings], { files });
  const { code, stdout, stderr } = await done;
  expect({ code, stdout }, stderr).toEqual({ code: 0, stdout: "counted 2\n3000000 $(HOME)" });
  expect(stderr).toMatch(/^to stderr$/m);
  await cluster.until(() => cluster.running().length === 0);
  expect(cluster.pods("executor")).toMatchObject([
    { metadata: { labels: { team: "etl" } }, status: { phase: "Succeeded" } },
  ]);
  expect(cluster.store.list("secrets")).toEqual([]);
});

test("a driver that kills itself leaves only its own pod", async () => {
  const { cluster, done, objects } = await submit(
    withContext(`${COUNT} process.kill(process.pid, "SIGKILL");`),
    CLUSTER_MODE,
  );
  const { code, stderr } = await done;
  expect(code).toBe(1);
  expect(stderr).toMatch(/killed by SIGKILL.*APPLICATION_FAILED.*status 137/s);
  await cluster.until(() => objects().length === 1);
  expect(objects()[0]).toMatch(/-driver$/);
});

test("Ctrl-C deletes the driver pod, with all that it owns", async () => {
  const { cluster, child, printed, done, objects } = await submit(withContext(COUNT + FOREVER), CLUSTER_MODE);
  await printed(/counted 2/);
  child.kill("SIGINT");
  expect((await done).code).toBe(130);
  await cluster.until(() => objects().length === 0);
});

test("a driver that is not waited for can be asked after and killed", async () => {
  const flags = [
    ...CLUSTER_MODE,
    ...conf("spark.kubernetes.submission.waitAppCompletion=false", "spark.kubernetes.node.selector.pool=none"),
  ];
  const { cluster, user, done, objects } = await submit(FOREVER, flags);
  const id = (await done).stdout.trim();
  const ask = (action) => user.run(["submit", "--master", "k8s://", action, id], { env: cluster.env });
  expect((await ask("--status")).stdout).toMatch(/Phase +Pending.*cannot be scheduled/s);
  expect((await ask("--kill")).code).toBe(0);
  await cluster.until(() => objects().length === 0);
  expect((await ask("--status")).stderr).toMatch(/NOT_FOUND/);
});

test("a driver pod that cannot pull its image is reported and removed", async () => {
  const settings = conf("spark.kubernetes.driver.container.image=absent:1", "heddle.kubernetes.startTimeout=500ms");
  const { cluster, done, objects } = await submit(FOREVER, [...CLUSTER_MODE, ...settings]);
  expect((await done).stderr).toMatch(/error POD_CANNOT_START: .*cannot pull its image/);
  await cluster.until(() => objects().length === 0);
});

test.each([
  ["forgets to stop", "", 0],
  ["calls process.exit", "process.exit(3);", 3],
])("a client that %s leaves nothing", async (_, ending, exitCode) => {
  const { cluster, user, done, objects } = await submit(withContext(COUNT + ending));
  const { code, stdout, stderr } = await done;
  expect({ code, stdout }, stderr).toEqual({ code: exitCode, stdout: "counted 2\n" });
  await cluster.until(() => objects().length === 0);
  await user.expectNothingLeft();
});

test("a context that stops as it starts leaves nothing", async () => {
  const { user, done, objects } = await submit(withContext("await sc.stop();"));
  expect(await done).toMatchObject({ code: 0, stderr: "" });
  await user.expectNothingLeft();
  expect(objects()).toEqual([]);
});

test.runIf(process.platform === "linux")("a client whose keeper is killed fails, and its executors exit", async () => {
  const { cluster, user, printed, done } = await submit(withContext(COUNT + FOREVER));
  await printed(/counted 2/);
  signal(user.processes().find(({ command }) => command.includes("pod-keeper")).pid, "SIGKILL");
  expect((await done).stderr).toMatch(
    /APPLICATION_FAILED: The process that keeps the executor pods ended with SIGKILL/,
  );
  await cluster.until(() => cluster.running().length === 0);
});
