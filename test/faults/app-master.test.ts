import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { expectNoApplicationProcess, HELD_SUMS, pidOf, submitHeld } from "../support/attempts.js";
import { heddleWithCluster } from "../support/cli.js";

const user = heddleWithCluster([
  ...["--nodes", "2", "--node-cores", "4", "--node-memory", "6g"],
  ...["--conf", "yarn.am.liveness-monitor.expiry-interval-ms=3000"],
]);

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
});

describe.skipIf(process.platform !== "linux")("in cluster mode", () => {
  const SAVE = `await sc.range(0, 4, 1, 2).map((n) => (n === 3 && held("save"), n)).saveAsTextFile(folder + "/out/n");`;

  test.each([
    ["yarn", "app-master"],
    ["spark", "driver"],
  ])("on %s, a second attempt saves the output after SIGKILL of the %s", async (master, entry) => {
    const job = submitHeld(user, SAVE, { master, mode: "cluster" });
    await job.reached("save");
    process.kill(await pidOf(user, entry), "SIGKILL");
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
