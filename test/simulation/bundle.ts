/** Bundles the real code with the simulated world, and with substitutes for time, chance and sockets. */
import { readFile } from "node:fs/promises";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const here = (path) => fileURLToPath(new URL(path, import.meta.url));

const SUBSTITUTES = [
  [/^node:timers\/promises$/, "timers.ts"],
  [/^node:crypto$/, "crypto.ts"],
  [/\/http\/client\.js$/, "http-client.ts"],
  [/^(\.|.*\/app-master)\/link\.js$/, "link.ts"],
];

/** `bug` is one of planted-bugs.ts. It changes the bundle only. */
export async function bundle(outfile, bug = undefined) {
  const setup = (builder) => {
    for (const [filter, name] of SUBSTITUTES) {
      const path = here(`substitutes/${name}`);
      builder.onResolve({ filter }, ({ importer }) => (importer === path ? undefined : { path }));
    }
    if (!bug) return;
    builder.onLoad({ filter: new RegExp(`/${bug.file}$`) }, async ({ path }) => {
      const pieces = (await readFile(path, "utf8")).split(bug.right);
      if (pieces.length !== 2) throw new Error(`${bug.file} no longer has \`${bug.right}\` exactly once.`);
      return { contents: pieces.join(bug.wrong), loader: "ts" };
    });
  };
  await build({
    entryPoints: [here("world/schedule.ts")],
    inject: [here("substitutes/globals.ts")],
    plugins: [{ name: "simulation", setup }],
    bundle: true,
    platform: "node",
    format: "esm",
    banner: { js: 'const require = process.getBuiltinModule("node:module").createRequire(import.meta.url);' },
    logLevel: "silent",
    outfile,
  });
}
