// The package as a user gets it. These install from the npm registry, so they are not part of `npm test`.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { projectRoot } from "../support/cli.js";
import { scratchFolder } from "../support/scratch.js";

const job = `import { SparkContext } from "heddle";
const sc = new SparkContext();
console.log(await sc.range(10).map((n: number) => n * 2).sum());`;

function run(cwd, command, ...args) {
  const env = { ...process.env, HEDDLE_HOME: join(cwd, ".heddle"), HADOOP_CONF_DIR: "", YARN_CONF_DIR: "" };
  return execFileSync(command, args, { cwd, env, encoding: "utf8", stdio: "pipe", timeout: 240_000 });
}

function freshClone() {
  const folder = scratchFolder();
  run(folder, "git", "clone", "--quiet", projectRoot, "heddle");
  return join(folder, "heddle");
}

function expectToRunFrom(source) {
  const project = scratchFolder({ "package.json": "{}", "job.ts": job });
  run(project, "npm", "install", source);
  expect(run(project, "npx", "--no", "heddle", "submit", "--master", "yarn", "job.ts")).toBe("90\n");
  const elsewhere = join(scratchFolder({ "job.ts": job }), "job.ts");
  expect(run(project, "npx", "--no", "heddle", "submit", "--master", "yarn", elsewhere)).toBe("90\n");
}

test("npm start works alone in a fresh clone, and its tarball installs and runs", () => {
  const clone = freshClone();
  expect(run(clone, "npm", "start")).toContain("19665 end in 3");
  expectToRunFrom(join(clone, run(clone, "npm", "pack", "--silent").trim()));
});

test("it installs from a git URL and runs", () => {
  expectToRunFrom(`git+${pathToFileURL(freshClone())}`);
});
