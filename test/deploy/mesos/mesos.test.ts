import { expect, test } from "vitest";
import { applicationIdIn, heddleWithCluster } from "../../support/cli.js";
import { scratchFolder } from "../../support/scratch.js";

const user = heddleWithCluster(["--node-cores", "2", "--conf", "heddle.mesos.weights=etl=2"]);

const program = (ending) => `
  import { SparkContext } from "heddle";
  const sc = new SparkContext();
  console.log("counted", await sc.range(0, 10).count());
  ${ending}`;

function submit(flags, ending = "await sc.stop();") {
  const cwd = scratchFolder({ "job.ts": program(ending) });
  return user.start(["submit", "--master", user.url.replace("http", "mesos"), ...flags, "job.ts"], { cwd });
}

test("one framework takes every offer, and the next waits until that one is torn down", async () => {
  const first = submit([], "setInterval(() => {}, 1000);");
  await first.printed(/counted 10/);
  const nodes = await user.json(["node", "list"]);
  expect(nodes).toMatchObject(Array(2).fill({ containers: 1, used: { vcores: 2 } }));

  const second = submit(["--conf", "spark.mesos.role=etl", "--total-executor-cores", "1"]);
  await second.printed(/Waiting for an offer of 1408 MB and 1 core: no node has that much free/);
  first.child.kill("SIGKILL");
  const { code, stdout, stderr } = await second.done;
  expect({ code, stdout }, stderr).toEqual({ code: 0, stdout: "counted 10\n" });
  const killed = await user.json(["application", "status", applicationIdIn((await first.done).stderr)]);
  expect(killed).toMatchObject({ finalStatus: "FAILED", liveContainers: 0 });
});

test("a role that is no name is refused", async () => {
  const { code, stderr } = await submit(["--conf", "spark.mesos.role=a/b"]).done;
  expect(code).not.toBe(0);
  expect(stderr).toContain('spark.mesos.role is "a/b"');
});
