import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { expectNoApplicationProcess, HELD_SUMS, pidOf, submitHeld } from "../support/attempts.js";
import { heddleWithCluster } from "../support/cli.js";

const user = heddleWithCluster([
  ...["--nodes", "2", "--node-cores", "4", "--node-memory", "6g"],
  // A frozen node must be missed before the ApplicationMaster on it, or attempt 2 could begin to fetch from it.
  ...["--conf", "yarn.am.liveness-monitor.expiry-interval-ms=6000"],
  ...["--conf", "yarn.nm.liveness-monitor.expiry-interval-ms=3000"],
]);

const IMPATIENT = { "heddle.executor.driverTimeout": "2s" };

describe.skipIf(process.platform !== "linux")("in client mode", () => {
  test.each([
    ["yarn", "SIGSTOP"],
    ["spark", "SIGKILL"],
    ["mesos", "SIGSTOP"],
  ])("a job on %s goes on after %s of its ApplicationMaster, and no task is blamed", async (master, signal) => {
    const job = submitHeld(user, HELD_SUMS, { master, settings: { "spark.task.maxFailures": 1 } });
    await job.reached("reduce");
    process.kill(await pidOf(user, "app-master"), signal);
    await job.printed(/goes on with attempt 2/);
    job.open();
    const { code, stdout, stderr } = await job.done;
    expect([code, stdout], stderr).toEqual([0, "[[0,2450],[1,2500]]\n"]);
    expect(await job.report()).toMatchObject({ finalStatus: "SUCCEEDED", attempts: [{ state: "FAILED" }, {}] });
    expect(job.events("ExecutorAdded").map((event) => event["Executor ID"])).toEqual(["1", "2-1"]);
    expect(job.events("TaskStart").filter((event) => event["Stage ID"] === 0)).toHaveLength(4);
    await expectNoApplicationProcess(user);
  });

  test("when the attempts run out, the job fails and says so", async () => {
    const job = submitHeld(user, HELD_SUMS);
    await job.reached("reduce");
    const first = await pidOf(user, "app-master");
    process.kill(first, "SIGKILL");
    await job.printed(/goes on with attempt 2/);
    process.kill(await pidOf(user, "app-master", first), "SIGKILL");
    const { code, stdout, stderr } = await job.done;
    expect([code, stdout]).toEqual([1, ""]);
    expect(stderr).toMatch(/APPLICATION_FAILED.* no attempt left .*attempt 2 ended with status 137/);
    await expectNoApplicationProcess(user);
  });

  test("a busy driver is kept, and a frozen one loses its containers and hears why when it returns", async () => {
    const busy = "await sc.range(0, 1).count(); Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2500);";
    const job = submitHeld(user, busy + HELD_SUMS, { settings: IMPATIENT });
    await job.reached("reduce");
    job.child.kill("SIGSTOP");
    await expectNoApplicationProcess(user);
    const report = await job.report();
    job.child.kill("SIGCONT");
    expect(report).toMatchObject({ finalStatus: "FAILED", attempts: [{}] });
    expect(await job.done).toMatchObject({ code: 1, stderr: expect.stringMatching(/driver was frozen or cut off/) });
  });
});

describe.skipIf(process.platform !== "linux")("in cluster mode", () => {
  const SAVE = `await sc.range(0, 4, 1, 2).map((n) => (n === 3 && held("save"), n)).saveAsTextFile(folder + "/out/n");`;

  test.each([
    ["yarn", "SIGKILL", "app-master"],
    ["spark", "SIGKILL", "driver"],
    ["mesos", "SIGSTOP", "driver"],
  ])("on %s, a second attempt saves the output after %s of the %s", async (master, signal, entry) => {
    const job = submitHeld(user, SAVE, { master, mode: "cluster", settings: IMPATIENT });
    await job.reached("save");
    process.kill(await pidOf(user, entry), signal);
    await job.printed(/gets attempt 2, .* The ApplicationMaster of attempt 1 /);
    job.open();
    const { code, stderr } = await job.done;
    expect(code, stderr).toBe(0);
    const out = join(job.cwd, "out");
    expect(readdirSync(out, { recursive: true }).sort()).toEqual(["n", "n/_SUCCESS", "n/part-00000", "n/part-00001"]);
    expect(readFileSync(join(out, "n/part-00001"), "utf8")).toBe("2\n3\n");
    expect(job.logs().sort()).toEqual([expect.stringMatching(/_1(\.|$)/), expect.stringMatching(/_2$/)]);
    expect(job.events("ApplicationStart")).toMatchObject([{ "App Attempt ID": "2" }]);
    await expectNoApplicationProcess(user);
  });
});

test.skipIf(process.platform !== "linux")(
  "a job outlives its ApplicationMaster's node, which returns in vain",
  async () => {
    const settings = {
      "spark.executor.instances": 2,
      // One fits on each node.
      "spark.executor.memory": "3g",
      "spark.task.maxFailures": 1,
      "spark.stage.maxConsecutiveAttempts": 1,
    };
    const job = submitHeld(user, HELD_SUMS, { settings });
    const executorsAdded = (count) =>
      vi.waitFor(() => expect(job.events("ExecutorAdded")).toHaveLength(count), { timeout: 30_000 });
    await job.reached("reduce");
    await executorsAdded(2);
    const parentOf = (pid) => Number(/^PPid:\s+(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1]);
    const node = parentOf(await pidOf(user, "app-master"));
    const frozen = user.processes().filter(({ pid }) => pid === node || parentOf(pid) === node);
    for (const { pid } of frozen) process.kill(pid, "SIGSTOP");
    try {
      await job.printed(/goes on with attempt 2/);
      await executorsAdded(3);
    } finally {
      for (const { pid } of frozen.toReversed()) process.kill(pid, "SIGCONT");
    }
    job.open();
    const { code, stdout, stderr } = await job.done;
    expect([code, stdout], stderr).toEqual([0, "[[0,2450],[1,2500]]\n"]);
    expect(job.events("TaskStart").filter((event) => event["Stage ID"] === 0).length).toBeGreaterThan(4);
    // The driver forgot the node's shuffle output when it heard of the loss, so no task went to fetch it there.
    const ends = job.events("TaskEnd").map((event) => event["Task End Reason"]);
    expect(new Set(ends.filter(({ Reason }) => Reason === "FetchFailed").map(({ Message }) => Message))).toEqual(
      new Set([expect.stringContaining("the driver knows no location")]),
    );
    await expectNoApplicationProcess(user);
  },
);
