// Carries out a plan's faults, each when the job reaches its moment.
import { lstatSync, readlinkSync, rmSync, writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { signal } from "../support/processes.js";
import { SPELLS } from "./plan.js";
import { placeOf, until } from "./site.js";

const ENTRIES = { executor: "executor.js", ApplicationMaster: "app-master.js", driver: "driver.js" };

export function closeGates(site, { faults }) {
  for (const { moment } of faults) writeFileSync(site.path("gates", moment), "");
}

/** Resolves once the fault has struck and been undone, which is at the latest when `ended` is aborted. */
export async function inflict(site, plan, fault, ended) {
  const gate = site.path("gates", fault.moment);
  const hasArrived = () =>
    fault.moment === "submitted"
      ? site.logOf("submitter").includes("Submitted application_")
      : lstatSync(`${gate}.reached`, { throwIfNoEntry: false });
  const undo = await until(
    `the chance to ${fault.action} ${fault.target} at ${fault.moment}`,
    () => {
      if (ended.aborted) throw new Error(`The application ended before the fault at ${fault.moment}.`);
      return hasArrived() && strike(site, plan, fault, gate);
    },
    120_000,
  );
  rmSync(gate);
  if (!fault.spell) return;
  await sleep(Math.min(SPELLS[fault.spell], 2 ** 31 - 1), undefined, { signal: ended }).catch(() => {});
  site.note(`Undoing: ${fault.action} ${placeOf(fault)}`);
  await undo();
}

/** Returns the function that undoes it, or nothing while there is no such process. */
function strike(site, plan, fault, gate) {
  const place = placeOf(fault);
  if (fault.action === "fill") {
    site.note(`Filling the disk of ${place}`);
    return site.disks.fill(site.path(place));
  }
  const pid = victim(site, plan, fault, gate);
  const name = fault.action === "kill" ? "SIGKILL" : "SIGSTOP";
  if (!pid || !signal(pid, name)) return undefined;
  site.note(`${name} to ${place}, process ${pid}`);
  if (fault.action === "kill") return () => site.startDaemon(place);
  // It may have been killed meanwhile, and its id given to a stranger.
  return () => site.processes().some((process) => process.pid === pid) && signal(pid, "SIGCONT");
}

function victim(site, { deployMode }, fault, gate) {
  const child = site.children[fault.target === "driver" && deployMode === "client" ? "submitter" : placeOf(fault)];
  if (child) return child.hasExited ? undefined : child.pid;
  const pids = site
    .processes()
    .filter(({ command }) => command.includes(`/${ENTRIES[fault.target]}`))
    .map(({ pid }) => pid);
  // Of the executors, the one whose task waits at the gate.
  const waiting = fault.moment !== "submitted" && Number(readlinkSync(`${gate}.reached`));
  return pids.includes(waiting) ? waiting : pids.at(-1);
}
