import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { heddle, projectRoot } from "../support/cli.js";
import { countByLoop, deployments, wordCountProject } from "../support/word-count.js";

const book = join(projectRoot, "../shared/data/text/moby-dick.txt");

test.skipIf(!existsSync(book)).each(deployments)("counts Moby Dick's words on %s in %s mode", async (master, mode) => {
  const args = ["submit", "--master", master, "--deploy-mode", mode, "count.ts", book];
  const { code, stdout, stderr } = await heddle().run(args, { cwd: wordCountProject() });
  expect(code, stderr).toBe(0);
  expect(new Map(JSON.parse(stdout))).toEqual(countByLoop(readFileSync(book, "utf8")));
});
