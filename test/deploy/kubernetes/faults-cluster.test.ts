import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { heddle } from "../../support/cli.js";
import { kubernetes } from "../../support/kubernetes/cluster.js";
import { scratchFolder } from "../../support/scratch.js";

/** Each task leaves its pod's name and waits for the file "go". The driver then waits for "end". */
const PROGRAM = `
  import { existsSync, writeFileSync } from "node:fs";
  import { setTimeout as sleep } from "node:timers/promises";
  import { SparkContext } from "heddle";
  const folder = process.argv[2];
  const sc = new SparkContext();
  const held = sc.range(0, 4, 1, 4).map((i) => {
    writeFileSync(folder + "/" + process.env.HOSTNAME, "");
    while (!existsSync(folder + "/go")) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
    return i;
  });
  console.log(await held.sum());
  while (!existsSync(folder + "/end")) await sleep(20);
  await sc.stop();`;

function submit(kube, settings = {}, flags = []) {
  const [user, folder] = [heddle(), scratchFolder({ "job.ts": PROGRAM })];
  const all = { "spark.executor.instances": 1, "spark.kubernetes.allocation.batch.delay": "100ms", ...settings };
  const conf = Object.entries(all).flatMap(([key, value]) => ["--conf", `${key}=${value}`]);
  const run = user.start(["submit", ...kube.flags, ...conf, ...flags, join(folder, "job.ts"), folder], {
    env: kube.env,
  });
  const busy = () => kube.running("executor").filter(({ metadata }) => existsSync(join(folder, metadata.name)));
  const open = (gate) => writeFileSync(join(folder, gate), "");
  async function expectNothingLeft() {
    await kube.until(() => kube.pods("executor").length + kube.store.list("secrets").length === 0);
    await user.expectNothingLeft();
  }
  return {
    ...run,
    busy,
    open,
    expectNothingLeft,
    /** The name of the pod of this executor, once it is running a task. */
    working: (id) =>
      kube.until(() => busy().find(({ metadata }) => metadata.labels["spark-exec-id"] === `${id}`)?.metadata.name),
    async expectSuccess() {
      for (const gate of ["go", "end"]) open(gate);
      const { code, stdout, stderr } = await run.done;
      expect({ code, stdout }, stderr).toEqual({ code: 0, stdout: "6\n" });
      await expectNothingLeft();
      return stderr;
    },
    async expectFailure(pattern) {
      expect(await run.done).toMatchObject({ code: 1, stderr: expect.stringMatching(pattern) });
      await expectNothingLeft();
    },
  };
}

test("pods that the cluster takes away are replaced with their reason, and no task is blamed", async () => {
  const kube = await kubernetes();
  const job = submit(kube, { "spark.task.maxFailures": 1 });
  kube.evict(await job.working(1));
  kube.preempt(await job.working(2));
  kube.deletePod(await job.working(3), 0);
  await job.working(4);
  const stderr = await job.expectSuccess();
  expect(stderr).toMatch(/exec-1 was evicted .*low on resource: memory/);
  expect(stderr).toMatch(/exec-2 was preempted/);
  expect(stderr).toMatch(/exec-3 was deleted/);
});

test("a task that keeps getting its pod OOM-killed fails the job, and names the setting", async () => {
  const kube = await kubernetes();
  const job = submit(kube, { "spark.task.maxFailures": 1 });
  kube.oomKill(await job.working(1));
  await job.expectFailure(/OOMKilled.*spark\.executor\.memoryOverhead/);
});

test("a pod that vanishes while no watch sees it is found by the next list, and replaced", async () => {
  const kube = await kubernetes();
  const job = submit(kube);
  const name = await job.working(1);
  expect(kube.stallWatches()).toBe(1);
  kube.deletePod(name, 0);
  kube.expireWatches();
  await job.working(2);
  await job.expectSuccess();
});

test("tasks go on while the API server is away", async () => {
  const kube = await kubernetes();
  const job = submit(kube);
  await job.working(1);
  const comeBack = kube.refuse("ServiceUnavailable");
  kube.dropWatches();
  await job.printed(/Executors go on/);
  job.open("go");
  await job.printed(/^6\n/);
  comeBack();
  await job.expectSuccess();
});

test("a pod waits out a full quota, a taken name and a missing node, and says why", async () => {
  const kube = await kubernetes({ quota: { pods: 0 } });
  const job = submit(kube, { "spark.kubernetes.node.selector.disk": "ssd" });
  await job.printed(/403 Forbidden: .*exceeded quota/);
  kube.refuse("AlreadyExists", { verb: "create", resource: "pods", times: 1 });
  kube.api.quota.pods = 1;
  await job.printed(/cannot be scheduled .*2 node\(s\) didn't match Pod's node affinity\/selector/);
  kube.addNode({ name: "fast", labels: { disk: "ssd" } });
  await kube.until(() => job.busy().length);
  expect(job.busy()[0].spec.nodeName).toBe("fast");
  expect(await job.expectSuccess()).toContain("409 AlreadyExists");
});

test("an image that cannot be pulled fails the application", async () => {
  const settings = {
    "spark.kubernetes.executor.container.image": "heddle:typo",
    "heddle.kubernetes.startTimeout": "300ms",
  };
  await submit(await kubernetes(), settings).expectFailure(/cannot pull its image .*heddle:typo[\s\S]*pullSecrets/);
});

test("a driver pod whose service account has no Role is told which to bind", async () => {
  const settings = { "spark.kubernetes.authenticate.driver.serviceAccountName": "default" };
  const job = submit(await kubernetes(), settings, ["--deploy-mode", "cluster"]);
  await job.expectFailure(/403 Forbidden.*serviceaccount:analytics:default" cannot[\s\S]*rbac\.yaml/);
});

test("dynamic allocation adds pods under load, and deletes them when they are idle", async () => {
  const kube = await kubernetes();
  const job = submit(kube, {
    "spark.executor.instances": 0,
    "spark.dynamicAllocation.enabled": true,
    "spark.dynamicAllocation.maxExecutors": 3,
    "spark.dynamicAllocation.schedulerBacklogTimeout": "1s",
    "spark.dynamicAllocation.executorIdleTimeout": "1s",
  });
  await kube.until(() => job.busy().length === 3);
  job.open("go");
  await kube.until(() => kube.pods().length === 0);
  expect(job.child.exitCode).toBeNull();
  await job.expectSuccess();
  expect(kube.requests("create")).toHaveLength(3);
});

test("a client that is killed leaves no pod", async () => {
  const job = submit(await kubernetes());
  await job.working(1);
  job.child.kill("SIGKILL");
  await job.expectNothingLeft();
});
