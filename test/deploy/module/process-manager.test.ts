import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { heddle, projectRoot } from "../../support/cli.js";
import { scratchFolder } from "../../support/scratch.js";

const example = join(projectRoot, "examples/process-manager.ts");

function submit(body, settings = []) {
  const user = heddle();
  const program = `import { SparkContext, TaskContext } from "heddle";\nconst sc = new SparkContext();\n${body}`;
  const flags = settings.flatMap((setting) => ["--conf", setting]);
  const cwd = scratchFolder({ "job.ts": program, "my-manager.ts": readFileSync(example) });
  return { user, ...user.start(["submit", "--master", "./my-manager.ts", ...flags, "job.ts"], { cwd }) };
}

test("the example is under 100 lines", () => {
  expect(readFileSync(example, "utf8").split("\n").length).toBeLessThan(100);
});

test("executors that are busy or idle end when their driver is killed", async () => {
  const { user, child, printed } = submit(`
    import { writeSync } from "node:fs";
    await sc.range(0, 1, 1, 1).foreach(() => { writeSync(2, "spinning\\n"); for (;;); });`);
  await printed(/spinning/);
  if (process.platform === "linux")
    expect(user.processes().filter(({ command }) => command.includes("executor.js"))).toHaveLength(2);
  child.kill("SIGKILL");
  await user.expectNothingLeft();
});

test("an executor that crashes is replaced, and an idle one is released", async () => {
  const { user, done } = submit(
    `const [pid] = await sc.range(0, 1, 1, 1).map(() => {
      if (TaskContext.get().attemptNumber() === 0) process.kill(process.pid, "SIGKILL");
      return process.pid;
    }).collect();
    const isAlive = () => { try { return process.kill(pid, 0); } catch { return false; } };
    while (isAlive()) await new Promise((resolve) => setTimeout(resolve, 20));
    console.log("released");`,
    ["enabled=true", "initialExecutors=1", "executorIdleTimeout=100ms"].map((s) => `spark.dynamicAllocation.${s}`),
  );
  const { code, stdout, stderr } = await done;
  expect([code, stdout], stderr).toEqual([0, "released\n"]);
  await user.expectNothingLeft();
});

test("executors that cannot start fail the application", async () => {
  const { user, done } = submit("await sc.range(0, 3).count();", [
    "spark.executorEnv.NODE_OPTIONS=--no-such-option",
    "spark.executor.maxNumFailures=3",
  ]);
  expect(await done).toMatchObject({ code: 1, stderr: expect.stringMatching(/Too many executors failed.*code 9/) });
  await user.expectNothingLeft();
});
