import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { projectRoot } from "../cli.js";

/** The only image that can be pulled. */
export const IMAGE = "heddle:test";

/** Carries out the COPY lines of the shipped Dockerfile. Returns each path in the image with its place under `folder`. */
export function buildImage(folder) {
  const dockerfile = readFileSync(join(projectRoot, "deploy/Dockerfile"), "utf8");
  return [...dockerfile.matchAll(/^COPY (\S+) (\S+)$/gm)].map(([, source, target]) => {
    cpSync(join(projectRoot, source), join(folder, target), { recursive: true });
    return [target, join(folder, target)];
  });
}
