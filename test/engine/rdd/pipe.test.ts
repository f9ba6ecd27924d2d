import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { sharedContext } from "../../support/context.js";
import { scratchFolder } from "../../support/scratch.js";

const sc = sharedContext();

test("records stream through a command in both directions", async () => {
  expect(await sc.range(0, 200_000, 1, 2).pipe("cat").map(Number).sum()).toBe(19_999_900_000);
  expect(
    await sc
      .parallelize([[1, "é"]], 1)
      .pipe(`sed 's/1/$HOME; x/'`)
      .collect(),
  ).toEqual(['[$HOME; x,"é"]']);
});

test("a command may stop reading, and so may its reader", async () => {
  expect(await sc.range(0, 1e12, 1, 1).pipe("head -1").collect()).toEqual(["0"]);
  expect(await sc.range(0, 1e12, 1, 1).pipe("cat").take(2)).toEqual(["0", "1"]);
});

test("failures name their cause", async () => {
  const one = sc.parallelize(["{"], 1);
  await expect(one.pipe(["sh", "-c", "echo broken >&2; exit 3"]).count()).rejects.toThrow(/status 3.*\nbroken/);
  await expect(one.pipe("heddle-no-such-program").count()).rejects.toThrow("cannot start");
  await expect(one.map(JSON.parse).pipe("cat").count()).rejects.toThrow("JSON");
  expect(() => one.pipe("echo 'a")).toThrow("echo 'a");
});

test("shipped files, env and cwd reach the command", async () => {
  const folder = scratchFolder({ "run.sh": '#!/bin/sh\necho "$GREETING"; cat name', name: "Ada" });
  for (const name of ["run.sh", "name"]) sc.addFile(join(folder, name));
  const one = sc.parallelize([], 1);
  expect(await one.pipe("./run.sh", { env: { GREETING: "hi" } }).collect()).toEqual(["hi", "Ada"]);
  expect(await one.pipe("pwd", { cwd: folder }).collect()).toEqual([folder]);
});

test.each(["cancelled", "ended with its thread"])("what a command started goes when the task is %s", async (how) => {
  const path = join(scratchFolder(), "pid");
  const piped = sc
    .range(0, 1, 1, 1)
    .pipe(["sh", "-c", 'sleep 600 & echo $! > "$0.new"; mv "$0.new" "$0"; echo up; wait', path]);
  const ended = (how === "cancelled" ? piped.count() : piped.foreach(() => process.exit(1))).catch((error) => error);
  await expect.poll(() => existsSync(path), { timeout: 10_000 }).toBe(true);
  if (how === "cancelled") sc.cancelAllJobs();
  expect(await ended).toBeInstanceOf(Error);
  const state = () =>
    spawnSync("ps", ["-o", "stat=", "-p", readFileSync(path, "utf8").trim()], { encoding: "utf8" }).stdout;
  await expect.poll(state, { timeout: 10_000 }).toMatch(/^\s*(Z|$)/);
});
