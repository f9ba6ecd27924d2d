import { mkdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { installRuntime, node } from "../../engine/closure/harness.js";

const { api, launcher, scratch, remove } = await installRuntime();
afterAll(remove);

let projects = 0;
function project(files) {
  const dir = join(scratch, `project ${projects++}`);
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(dir, path)), { recursive: true });
    writeFileSync(join(dir, path), text);
  }
  return dir;
}

const bundle = async (dir, entry, portable = false) =>
  (await api.bundleProgram(join(dir, entry), `${dir} out`, { portable })).main;

test("a program sees its arguments, its own place and its own lines", async () => {
  const dir = project({
    "tsconfig.json": '{ "compilerOptions": { "paths": { "@lib/*": ["./lib/*"] } } }',
    "lib/place.cjs": "exports.dir = __dirname; exports.isMain = require.main === module;",
    "job.ts": `#!/usr/bin/env node
      import { dir, isMain } from "@lib/place.cjs";
      const line: string = await new Error().stack!.split("\\n")[1];
      console.log(JSON.stringify([process.argv.slice(1), import.meta.dirname, dir, isMain, line]));`,
  });
  const job = join(dir, "job.ts");
  expect(JSON.parse(await node(launcher, await bundle(dir, "job.ts"), "first"))).toEqual([
    [job, "first"],
    dir,
    join(dir, "lib"),
    false,
    expect.stringContaining(`${job}:3:`),
  ]);
});

test("a CommonJS program is the main module, and requires the running Heddle", async () => {
  const dir = project({ "job.cjs": 'if (require.main === module) console.log(typeof require("heddle").packClosure);' });
  expect(await node(launcher, await bundle(dir, "job.cjs"))).toBe("function\n");
});

test.each([false, true])("a required package is loaded by Node (portable: %s)", async (portable) => {
  const dir = project({
    "node_modules/data/index.js": 'module.exports = require("fs").readFileSync(__dirname + "/data.txt", "utf8");',
    "node_modules/data/data.txt": "beside",
    "job.cjs": 'console.log(require("data"));',
  });
  expect(await node(launcher, await bundle(dir, "job.cjs", portable))).toBe("beside\n");
});

test("a portable program runs, and sends its packages on, after its sources are gone", async () => {
  const dir = project({
    "node_modules/outer/package.json": '{ "type": "module", "exports": "./i.js", "dependencies": { "@s/inner": "2" } }',
    "node_modules/outer/i.js": `import inner from "@s/inner";
      export const version = () => inner.version;
      const secrets = new WeakMap();
      export function box(secret) { const made = { open() { return secrets.get(this); } }; secrets.set(made, secret); return made; }
      export function memoize(f) { const seen = new Map(); return (x) => seen.get(x) ?? seen.set(x, f(x)).get(x); }`,
    "node_modules/outer/node_modules/@s/inner/index.js": "exports.version = 2;",
    "node_modules/@s/inner/index.js": "exports.version = 1;",
    "job.ts": `import * as heddle from "heddle";
      import inner from "@s/inner";
      import { box, memoize, version } from "outer";
      enum Unit { Metre = 10 }
      const [scale, boxed] = [memoize((x: number): number => x * Unit.Metre), box(4)];
      const thread = heddle.startThread(process.argv[2]);
      const run = (fn: () => unknown) => thread.run(heddle.packClosure(fn).bytes);
      console.log((await run(() => [inner.version, version(), scale(3), boxed.open()])).json);
      console.log((await run(() => {
        throw new Error("here");
      })).error.stack);
      await thread.stop();`,
  });
  await bundle(dir, "job.ts", true);
  const moved = join(scratch, "moved/away");
  mkdirSync(dirname(moved));
  renameSync(`${dir} out`, moved);
  rmSync(dir, { recursive: true });
  const lines = (await node(launcher, join(moved, "main.mjs"), join(scratch, "store"))).split("\n");
  expect(lines).toEqual(["[1,2,30,4]", "Error: here", expect.stringContaining(`${join(dir, "job.ts")}:10:`), ""]);
});

test.each([
  ["absent.ts", "PROGRAM_NOT_FOUND", /absent\.ts does not exist/],
  ["syntax.ts", "PROGRAM_INVALID", /syntax\.ts:2: Unexpected/],
  ["imports.ts", "PROGRAM_INVALID", /imports\.ts:1: Could not resolve "not-installed"/],
])("%s is refused with its place", async (entry, code, problem) => {
  const dir = project({ "syntax.ts": "\nconst a = ;", "imports.ts": 'import "not-installed";' });
  await expect(bundle(dir, entry)).rejects.toMatchObject({ code, problem: expect.stringMatching(problem) });
});
