import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { SparkContext } from "heddle";
import { afterAll, onTestFinished } from "vitest";
import { scratchFolder } from "./scratch.js";

/** A context for all the tests of a file or suite. */
export function sharedContext(conf = {}, master = "local[2]") {
  const sc = new SparkContext({ master, conf });
  afterAll(() => sc.stop());
  return sc;
}

/** A context for one test. `events(name)` stops it and reads its event log. */
export function ownContext(conf = {}, master = "local[2]") {
  const logs = scratchFolder();
  const localDir = scratchFolder();
  const sc = new SparkContext({
    master,
    conf: { "spark.eventLog.enabled": true, "spark.eventLog.dir": logs, "spark.local.dir": localDir, ...conf },
  });
  onTestFinished(() => sc.stop());
  const events = async (name) => {
    await sc.stop();
    const lines = readFileSync(join(logs, readdirSync(logs)[0]), "utf8")
      .trimEnd()
      .split("\n");
    return lines.map((line) => JSON.parse(line)).filter((event) => event.Event === `SparkListener${name}`);
  };
  /** The executor's files whose path matches. */
  const files = (pattern) => readdirSync(localDir, { recursive: true }).filter((path) => pattern.test(path));
  return { sc, events, files };
}
