import { describe, expect, test } from "vitest";
import { expectNoApplicationProcess, HELD_SUMS, pidOf, submitHeld } from "../support/attempts.js";
import { heddleWithCluster } from "../support/cli.js";

const user = heddleWithCluster([
  ...["--nodes", "2", "--node-cores", "4", "--node-memory", "6g"],
  ...["--conf", "yarn.am.liveness-monitor.expiry-interval-ms=4000"],
]);

describe.skipIf(process.platform !== "linux")("in client mode", () => {
  test.each([
    ["yarn", "SIGKILL"],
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
});
