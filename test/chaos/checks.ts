// What must hold once the application has ended.
import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { excuseFor } from "./plan.js";
import { DAEMONS, JOB_SIZE, until } from "./site.js";

const CLEAN_WITHIN_MS = 30_000;

export function checkOutcome(site, plan, { finalStatus, diagnostics }) {
  const output = site.disks.view(site.path("output/rows"));
  const { ending } = site.children.submitter;
  const isKilled = ({ action, target }) =>
    action === "kill" && target === (plan.deployMode === "client" ? "driver" : "submitter");
  const excuse = excuseFor(plan);
  assert.equal(finalStatus, excuse ? "FAILED" : "SUCCEEDED", `The application ended ${finalStatus}: ${diagnostics}`);
  const wanted = plan.faults.some(isKilled) ? "SIGKILL" : excuse ? 1 : 0;
  assert.equal(ending, wanted, `The application ended ${finalStatus}, but its submitter with ${ending}.`);
  if (!excuse) {
    checkRows(output);
    const { records, keys } = JOB_SIZE;
    assert.equal(readFileSync(site.path("gates/answer"), "utf8"), `${keys} ${(records * (records - 1)) / 2}`);
    return "exact";
  }
  assert.match(diagnostics, excuse);
  if (ending === 1) assert.match(site.logOf("submitter"), excuse);
  if (plan.faults[0].moment === "saved") checkRows(output);
  else assert(!existsSync(output), "The application failed before it had saved, and yet there is output.");
  return "clear failure";
}

/** Each key once with its sum, and the rows numbered in the order of the files. */
export function checkRows(folder) {
  const parts = [0, 1, 2, 3, 4].map((part) => `part-0000${part}`);
  assert.deepEqual(readdirSync(folder).sort(), ["_SUCCESS", ...parts]);
  const lines = parts.flatMap((part) => readFileSync(join(folder, part), "utf8").split("\n").slice(0, -1));
  const sums = new Map();
  for (let n = 0; n < JOB_SIZE.records; n++) sums.set(n % JOB_SIZE.keys, (sums.get(n % JOB_SIZE.keys) ?? 0) + n);
  for (const [row, line] of lines.entries()) {
    const key = Number.parseInt(line, 10);
    assert.equal(line, `${key} ${sums.get(key)} ${row}`, `Row ${row} is wrong or doubled: ${line}`);
    sums.delete(key);
  }
  assert.equal(sums.size, 0, `${sums.size} rows are missing.`);
}

/** While the daemons still run, so that their own clean-up hides nothing. */
export function checkApplicationGone(site) {
  const daemons = DAEMONS.map((name) => site.children[name]);
  for (const name of DAEMONS) assert(!site.children[name].hasExited, `${name} ended by itself.`);
  const isDaemon = ({ pid, command }) => daemons.some((daemon) => daemon.pid === pid) || /scratch-guard/.test(command);
  return untilNone(async () => [
    ...site.processes().filter((process) => !isDaemon(process)),
    ...scratchFiles(site).filter((path) => /application_|attempt_|container_/.test(path)),
    ...list(site, "output").filter((path) => !path.startsWith("output/rows")),
    ...list(site, "tmp"),
    ...(await site.client.listNodes()).filter((node) => node.state === "RUNNING" && node.containers > 0),
  ]);
}

export async function checkCleanStop(site) {
  for (const name of DAEMONS.toReversed()) {
    const daemon = site.children[name];
    daemon.kill("SIGTERM");
    await until(`${name} to stop`, () => daemon.hasExited, CLEAN_WITHIN_MS);
    assert.equal(daemon.ending, 0, `${name} stopped with ${daemon.ending}.`);
  }
  await untilNone(() => [...site.processes(), ...scratchFiles(site), ...list(site, "tmp")]);
}

async function untilNone(find) {
  let left = [];
  const isClean = async () => {
    left = await find();
    return left.length === 0;
  };
  await until(() => `these to go: ${JSON.stringify(left.slice(0, 5))}`, isClean, CLEAN_WITHIN_MS);
}

function scratchFiles(site) {
  return DAEMONS.flatMap((name) => list(site, join(name, "scratch")));
}

function list(site, folder) {
  try {
    return readdirSync(site.disks.view(site.path(folder)), { recursive: true }).map((path) => join(folder, path));
  } catch (error) {
    if (error.code !== "ENOENT") throw error;
    // Either there is no such folder, or one inside it went while it was being read.
    return existsSync(site.disks.view(site.path(folder))) ? list(site, folder) : [];
  }
}
