import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { heddle } from "../support/cli.js";
import { eventually } from "../support/daemons.js";
import { scratchFolder } from "../support/scratch.js";

const PRELUDE = 'import { SparkContext } from "heddle";\nconst sc = new SparkContext();\n';

/** Prints where the map side ran, the sum, and where the reduce side ran: once, and again when told to. */
const TWO_JOBS = `${PRELUDE}import { existsSync } from "node:fs";
const sums = sc.range(0, 100, 1, 4).map((i) => [process.env.NM_HOST, i]).reduceByKey((a, b) => a + b);
const report = async () => console.log((await sums.map((pair) => [...pair, process.env.NM_HOST]).collect()).join());
await report();
while (!existsSync("go")) await new Promise((resolve) => setTimeout(resolve, 20));
await report();`;

/** Nodes of one core each: the ApplicationMaster on 127.0.0.1, the executor on .2, and .3 spare. */
async function afterFirstJob() {
  const user = heddle();
  const [, url] = await user.start(["resource-manager", "--port", "0"]).printed(/ResourceManager {2}(\S+)/);
  const nodes = [];
  for (const host of ["127.0.0.1", "127.0.0.2", "127.0.0.3"]) {
    nodes.push(user.start(["node-manager", "--url", url, "--host", host, "--cores", "1"]));
    await nodes.at(-1).printed(/NodeManager {2}http/);
  }
  const cwd = scratchFolder({ "job.ts": TWO_JOBS });
  // One failed task or one failed fetch would fail the job.
  const strict = ["spark.task.maxFailures=1", "spark.stage.maxConsecutiveAttempts=1"];
  const settings = [`spark.yarn.resourcemanager.url=${url}`, ...strict].flatMap((setting) => ["--conf", setting]);
  const job = user.start(["submit", "--master", "yarn", "--num-executors", "1", ...settings, "job.ts"], { cwd });
  await job.printed(/127.0.0.2,4950,127.0.0.2/);

  const node = (...words) => user.json(["node", ...words, "--url", url]);
  const secondJob = async () => {
    await eventually(() => node("list")).toContainEqual(expect.objectContaining({ host: "127.0.0.3", containers: 1 }));
    writeFileSync(join(cwd, "go"), "");
    const { code, stdout, stderr } = await job.done;
    expect(code, stderr).toBe(0);
    return stdout.trim().split("\n").at(-1);
  };
  return { node, secondJob, worker: nodes[1] };
}

const onLinux = test.runIf(process.platform === "linux");

onLinux("a decommissioned node gives up its executor, serves its shuffle output to the end, and exits", async () => {
  const { node, secondJob, worker } = await afterFirstJob();
  expect(await node("decommission", "127.0.0.2", "--timeout", "5m")).toMatchObject([{ state: "DECOMMISSIONING" }]);
  expect(await secondJob()).toBe("127.0.0.2,4950,127.0.0.3");
  expect((await worker.done).code).toBe(0);
  expect(await node("list")).toContainEqual(expect.objectContaining({ host: "127.0.0.2", state: "DECOMMISSIONED" }));
});

onLinux("a lost node's shuffle output is recomputed before any fetch fails", async () => {
  const { secondJob, worker } = await afterFirstJob();
  worker.child.kill("SIGKILL");
  expect(await secondJob()).toBe("127.0.0.3,4950,127.0.0.3");
});

const HOG = "() => { globalThis.kept = Buffer.alloc(700e6, 1); for (;;); }";

test.each([
  ["an executor", `await sc.range(0, 1, 1, 1).foreach(${HOG});`, "client", "spark.executor.memoryOverhead"],
  ["a cluster-mode driver", `(${HOG})();`, "cluster", "spark.driver.memoryOverhead"],
])("%s over its memory is killed, and the terminal shows the figures and the setting", async (_, body, mode, key) => {
  const sizes = ["--executor-memory", "256m", "--driver-memory", "256m", "--conf", "spark.task.maxFailures=1"];
  const cwd = scratchFolder({ "job.ts": PRELUDE + body });
  const { code, stderr } = await heddle().run(
    ["submit", "--master", "yarn", "--deploy-mode", mode, ...sizes, "job.ts"],
    { cwd },
  );
  expect(code).toBe(1);
  expect(stderr).toMatch(new RegExp(`used \\d+ MB of physical memory, and its limit is 640 MB.*raising ${key}`));
});
