import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { projectRoot } from "../support/cli.js";
import { scratchFolder } from "../support/scratch.js";

function tsc(args, cwd) {
  const compiler = join(projectRoot, "node_modules/typescript/bin/tsc");
  const { status, stdout } = spawnSync(process.execPath, [compiler, ...args], { cwd, encoding: "utf8" });
  expect(stdout).toBe("");
  expect(status).toBe(0);
}

test("users' programs compile against the published declarations, with no other package but Node's types", () => {
  const compilerOptions = {
    strict: true,
    skipLibCheck: false,
    skipDefaultLibCheck: true,
    noEmit: true,
    module: "NodeNext",
    target: "ES2022",
    lib: ["ES2022"],
  };
  const project = scratchFolder({
    "package.json": '{ "type": "module" }',
    "tsconfig.json": JSON.stringify({ compilerOptions }),
  });
  const installed = join(project, "node_modules/heddle");
  tsc(["-p", "tsconfig.types.json", "--outDir", join(installed, "dist/types")], projectRoot);
  cpSync(join(projectRoot, "package.json"), join(installed, "package.json"));
  mkdirSync(join(project, "node_modules/@types"));
  symlinkSync(join(projectRoot, "node_modules/@types/node"), join(project, "node_modules/@types/node"));
  cpSync(join(projectRoot, "test/types/programs.ts"), join(project, "programs.ts"));
  cpSync(join(projectRoot, "examples"), join(project, "examples"), { recursive: true });
  tsc([], project);
});
