// Enforces the layering in docs/architecture.md, keeps I/O, clocks and chance out of the pure cores,
// and keeps the names of cluster managers out of the engine and the driver.
import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { fileURLToPath } from "node:url";

const sharedCores = ["driver/scheduler/", "driver/allocation/", "resource-manager/core/", "app-master/core/"];
const pureCores = [...sharedCores, "deploy/kubernetes/core/"];

const mayImport = {
  common: [],
  engine: ["common/"],
  driver: ["engine/", "common/"],
  "resource-manager": ["common/"],
  "node-manager": ["common/"],
  "app-master": ["common/"],
  simulator: [...sharedCores, "common/"],
  ui: ["common/"],
  deploy: [""],
};

const impure =
  /\b(Date\.now|new Date|performance\.now|Math\.random|setTimeout|setInterval|setImmediate|await\b|process\.)/;
/** The engine does not know where it runs, so not even a comment in it says so. */
const managerName = /yarn|mesos|standalone|kubernetes|k8s|spark:\/\//i;
const withoutComments = (text) => text.replace(/\/\*[\s\S]*?\*\/|(^|\s)\/\/.*/g, "$1");

/** Returns what is wrong with one source file, given its path under src/. */
export function violations(file, text) {
  const code = withoutComments(text);
  const layer = file.split("/")[0];
  if (!(layer in mayImport)) return [`${file}: ${layer}/ is not a known layer`];
  const isPure = pureCores.some((core) => file.startsWith(core));
  const allowed = isPure
    ? [...pureCores.filter((core) => layer === "deploy" || core.startsWith(layer)), "common/"]
    : [`${layer}/`, ...mayImport[layer]];
  const found = [];
  for (const [, specifier] of code.matchAll(/(?:\bfrom|\bimport\(?)\s*"([^"]+)"/g)) {
    const target = posix.join(posix.dirname(file), specifier);
    const refused = specifier.startsWith(".") ? !allowed.some((prefix) => target.startsWith(prefix)) : isPure;
    if (refused) found.push(`${file}: may not import ${specifier}`);
  }
  const effect = isPure && impure.exec(code.replace(/"[^"\n]*"|`[^`]*`/g, '""'));
  if (effect) found.push(`${file}: a pure core may not use ${effect[1]}`);
  if (layer === "engine" || layer === "driver")
    for (const [index, line] of [file, ...text.split("\n")].entries()) {
      const name = managerName.exec(line)?.[0];
      if (name) found.push(`${file}${index ? `:${index}` : ""}: may not name a cluster manager (${name})`);
    }
  return found;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const source = fileURLToPath(new URL("../src/", import.meta.url));
  const found = readdirSync(source, { recursive: true })
    .filter((file) => /\.tsx?$/.test(file))
    .flatMap((file) => violations(file.replaceAll("\\", "/"), readFileSync(source + file, "utf8")));
  for (const line of found) console.error(line);
  process.exitCode = found.length > 0 ? 1 : 0;
}
