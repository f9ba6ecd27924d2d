import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { inspect } from "node:util";
import { afterAll, expect, test } from "vitest";
import { cases, failing } from "./fixtures/cases.mjs";
import { fixture, installRuntime, node } from "./harness.js";

const { api, index, launcher, scratch, remove } = await installRuntime();
const thread = api.startThread();
afterAll(async () => {
  await thread.stop();
  remove();
});

const lines = readFileSync(fixture("cases.mjs"), "utf8").split("\n");
const failingLine = lines.findIndex((line) => line.includes("the failing line")) + 1;

function expectUserFrames(stack) {
  expect(stack.split("\n")[1]).toMatch(new RegExp(`/cases\\.(mjs|ts):${failingLine}:`));
  expect(stack).not.toMatch(/heddle\/dist|sent=|node:internal/);
}

test.each(Object.keys(cases))("under vitest: %s", async (name) => {
  const fn = cases[name]();
  const { shown, error } = await thread.run(api.packClosure(fn).bytes, 2);
  expect(shown ?? error).toBe(inspect(await fn(), { depth: 9 }));
});

test("under vitest: an exception names the user's file and line", async () => {
  expectUserFrames((await thread.run(api.packClosure(() => failing({})).bytes)).error.stack);
});

const program = fixture("run-cases.mjs");
const bundled = async () => (await api.bundleProgram(program, join(scratch, "out"), { portable: false })).main;

/** The same program as TypeScript files, which tsx compiles to the given kind of module. */
function asTypeScript(type) {
  const dir = join(scratch, type);
  mkdirSync(dir);
  symlinkSync(fixture("../../../../node_modules"), join(dir, "node_modules"));
  writeFileSync(join(dir, "package.json"), JSON.stringify({ type }));
  for (const name of ["cases.ts", "helpers.ts", "run-cases.mts"]) {
    const text = readFileSync(fixture(name.replace(/\w+$/, "mjs")), "utf8");
    writeFileSync(join(dir, name), text.replaceAll(".mjs", ".ts"));
  }
  return join(dir, "run-cases.mts");
}

test.concurrent.each([
  ["node, with packages sent on demand", () => node(program, index, join(scratch, "store"))],
  ["tsx, as ES modules", () => node("--import", "tsx", asTypeScript("module"), index)],
  ["tsx, as CommonJS", () => node("--import", "tsx", asTypeScript("commonjs"), index)],
  ["submit", async () => node(launcher, await bundled(), index)],
])("under %s", async (_name, run) => {
  const { results, stack } = JSON.parse(await run());
  expect(Object.keys(results)).toEqual(Object.keys(cases));
  for (const [name, { here, there }] of Object.entries(results)) expect(there, name).toBe(here);
  expectUserFrames(stack);
});
