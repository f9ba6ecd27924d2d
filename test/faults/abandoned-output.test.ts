import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { applicationIdIn, heddleWithCluster } from "../support/cli.js";
import { eventually } from "../support/daemons.js";
import { scratchFolder } from "../support/scratch.js";

const user = heddleWithCluster(["--nodes", "1"]);

test("a driver whose whole container is killed in the middle of a save leaves no staged output", async () => {
  const folder = scratchFolder({
    "job.ts": `import { SparkContext } from "heddle";
      void new SparkContext().range(0, 1).map(() => { for (;;); }).saveAsTextFile(process.argv[2]);
      setTimeout(() => { console.log("saving"); process.kill(process.pid, "SIGSTOP"); });`,
  });
  const flags = ["--master", "yarn", "--deploy-mode", "cluster"];
  const submitter = user.start(["submit", ...flags, "job.ts", `${folder}/out`], { cwd: folder });
  const { input } = await submitter.printed(/saving/);
  expect(readdirSync(folder).sort()).toEqual([expect.stringMatching(/^\.heddle-output-/), "job.ts"]);

  await user.run(["application", "kill", applicationIdIn(input)]);
  await submitter.done;
  await eventually(() => readdirSync(folder)).toEqual(["job.ts"]);
});
