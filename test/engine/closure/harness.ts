import { execFile } from "node:child_process";
import { mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { build } from "esbuild";

export const fixture = (name) => fileURLToPath(new URL(`fixtures/${name}`, import.meta.url));
export const node = async (...args) => (await promisify(execFile)(process.execPath, args)).stdout;

/** Builds the closure code alone, laid out as an installed Heddle is. `launcher` bundles and runs as `submit` does. */
export async function installRuntime() {
  const scratch = realpathSync(mkdtempSync(join(tmpdir(), "heddle-closures-")));
  const dist = join(scratch, "node_modules/heddle/dist");
  await build({
    entryPoints: { index: fixture("driver.mjs"), thread: fixture("thread.mjs") },
    outdir: dist,
    bundle: true,
    splitting: true,
    format: "esm",
    platform: "node",
    external: ["esbuild"],
    define: { HEDDLE_VERSION: '"test"' },
    banner: { js: 'import { createRequire as from } from "node:module"; const require = from(import.meta.url);' },
  });
  writeFileSync(join(dist, "package.json"), '{ "type": "module" }');
  const esbuild = createRequire(import.meta.url).resolve("esbuild/package.json");
  symlinkSync(join(esbuild, ".."), join(scratch, "node_modules/esbuild"));
  const launcher = join(dist, "launcher.js");
  writeFileSync(
    launcher,
    'import { runProgram } from "./index.js"; await runProgram(process.argv[2], process.argv.slice(3));',
  );
  const index = join(dist, "index.js");
  return { scratch, index, launcher, api: await import(index), remove: () => rmSync(scratch, { recursive: true }) };
}
