import { expect, test } from "vitest";
import { applicationIdIn, heddleWithCluster } from "../../support/cli.js";
import { scratchFolder } from "../../support/scratch.js";

const user = heddleWithCluster(["--nodes", "2", "--node-cores", "4"]);
const master = () => user.url.replace("http", "spark");

function submit(flags, body = "") {
  const job = `import { SparkContext } from "heddle";
    import * as fs from "node:fs";
    const sc = new SparkContext();
    const folder = process.cwd();
    ${body}`;
  const cwd = scratchFolder({ "job.ts": job });
  return user.start(["submit", "--master", master(), ...flags.split(" "), "job.ts"], { cwd });
}

test("`cluster status` prints every address", async () => {
  const masters = { standalone: master(), mesos: user.url.replace("http", "mesos") };
  expect(await user.json(["cluster", "status"])).toMatchObject({ url: user.url, masters });
  const { stdout } = await user.run(["cluster", "status"]);
  expect(
    stdout
      .match(/^\w+ +\w+:\/\/\S+/gm)
      .slice(0, 3)
      .map((line) => line.split(/ +/)[1]),
  ).toEqual([user.url, ...Object.values(masters)]);
});

test.each([
  [true, [1, 2]],
  [false, [3]],
])("three cores with spreadOut=%s run three tasks at once, as %j", async (spreadOut, want) => {
  // No task ends before all have started.
  const body = `
    const pids = await sc.range(0, 3).map((i) => {
      fs.writeFileSync(folder + "/started-" + i, "");
      while (![0, 1, 2].every((other) => fs.existsSync(folder + "/started-" + other)))
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
      return process.pid;
    }).countByValue();
    console.log("tasks", JSON.stringify([...pids.values()].sort()));
    setInterval(() => {}, 1000);`;
  const job = submit(`--total-executor-cores 3 --conf spark.deploy.spreadOut=${spreadOut}`, body);
  expect(JSON.parse((await job.printed(/tasks (.*)\n/))[1])).toEqual(want);
  const [id] = await job.printed(/application_\d+_\d+/);
  expect(await user.json(["application", "status", id])).toMatchObject({ allocated: { vcores: 3 } });
  expect(await user.run(["submit", "--master", master(), "--kill", id])).toMatchObject({ code: 0 });
  expect(await job.done).toMatchObject({ code: 1, stderr: expect.stringContaining("APPLICATION_KILLED") });
});

test("--supervise runs a driver again after it is killed and after it throws, until it succeeds", async () => {
  const body = `
    fs.appendFileSync("runs", "x");
    const run = fs.readFileSync("runs").length;
    console.log("run", run);
    if (run === 2) throw new Error("not yet");
    console.log("sum", await sc.range(0, 10).sum());
    if (run === 1) {
      console.log("pid", process.pid);
      setInterval(() => {}, 1000);
    }`;
  const job = submit("--deploy-mode cluster --supervise --total-executor-cores 1", body);
  const [, pid] = await job.printed(/pid (\d+)\n/);
  process.kill(Number(pid), "SIGKILL");
  const { code, stdout, stderr } = await job.done;
  expect([code, stdout], stderr).toEqual([0, `run 1\nsum 45\npid ${pid}\nrun 2\nrun 3\nsum 45\n`]);
  expect(stderr).toMatch(/attempt 2[\s\S]*not yet[\s\S]*attempt 3/);
  const { attempts } = await user.json(["application", "status", applicationIdIn(stderr)]);
  expect(attempts.map(({ state }) => state)).toEqual(["FAILED", "FAILED", "FINISHED"]);
});

test.each([
  ["--total-executor-cores 2 --executor-cores 3", /INVALID_SETTING: One executor needs 3 cores/],
  ["--master spark://127.0.0.1", /UNKNOWN_MASTER: .*host and a port/],
])("%s is refused", async (flags, message) => {
  expect(await submit(flags).done).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
});
