import { cpSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { RDD } from "heddle";
import { expect, test } from "vitest";
import { heddle, projectRoot } from "./support/cli.js";
import { scratchFolder } from "./support/scratch.js";

const read = (page) => readFileSync(join(projectRoot, page), "utf8");
const snippetsOf = (page) => Array.from(read(page).matchAll(/^```ts\n(.*?)^```$/gms), ([, code]) => code);
const guide = snippetsOf("docs/programming-guide.md");
const isTest = (code) => code.includes('from "vitest"');

async function submit(code, files = {}) {
  const cwd = scratchFolder({ "main.ts": code, ...files });
  const result = await heddle().run(["submit", "--master", "local[2]", "main.ts", ...Object.keys(files)], { cwd });
  expect(result.code, result.stderr).toBe(0);
  return result.stdout;
}

test("the README's programs count words", async () => {
  const snippets = snippetsOf("README.md");
  expect(snippets).not.toEqual([]);
  for (const code of snippets)
    expect(await submit(code, { "input.txt": "the warp\na weft warp\n" })).toBe("[ [ 'warp', 2 ], [ 'weft', 1 ] ]\n");
});

test("the guide's snippets give what their `// =>` comments say", async () => {
  const modules = guide
    .filter((code) => !isTest(code))
    .map((code) => code.replace(/^(.*); \/\/ => (.*)$/gm, 'assert.deepStrictEqual($1, $2); console.log("checked");'))
    .map((code, index) => [
      `snippet-${index}.ts`,
      `import assert from "node:assert";\n${code.includes("const sc =") ? "" : 'import { sc } from "./sc.js";'}\n${code}`,
    ]);
  const main = `${modules.map(([name]) => `await import("./${name}");`).join("\n")}\nawait (await import("./sc.js")).sc.stop();`;
  const context = 'import { SparkContext } from "heddle";\nexport const sc = new SparkContext();';
  const stdout = await submit(main, { ...Object.fromEntries(modules), "sc.ts": context });
  expect(stdout.match(/checked/g)).toHaveLength(guide.join("").match(/\/\/ =>/g).length);
});

test("the guide's unit test passes under vitest with no configuration", async () => {
  const cwd = scratchFolder({ "package.json": '{ "type": "module" }', "job.test.ts": guide.find(isTest) });
  // A copy, because vitest would treat a linked package as the project's own source.
  for (const name of ["dist", "package.json"])
    cpSync(join(projectRoot, name), join(cwd, "node_modules/heddle", name), { recursive: true });
  const vitest = join(projectRoot, "node_modules/vitest");
  symlinkSync(vitest, join(cwd, "node_modules/vitest"));
  const { code, stdout, stderr } = await heddle().startNode([join(vitest, "vitest.mjs"), "run"], { cwd }).done;
  expect(code, stdout + stderr).toBe(0);
});

test("the guide's tables name only methods that exist", () => {
  const tables = /## Transformations.*## Partitioning/s.exec(read("docs/programming-guide.md"))[0];
  const firstCells = tables.match(/^\| `.*? \|/gm).join("");
  const names = Array.from(firstCells.matchAll(/`(\w+)/g), ([, name]) => name);
  expect(names.filter((name) => !(name in RDD.prototype))).toEqual([]);
});
