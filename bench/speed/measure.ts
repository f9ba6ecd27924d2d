/** Runs one command to its end, and says how long it took, what it printed and how much memory it needed. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";

const SAMPLE_MS = 100;
const DEADLINE_MS = 15 * 60_000;

export interface Command {
  readonly argv: readonly string[];
  readonly env?: Record<string, string>;
}

export interface Measurement {
  readonly seconds: number;
  /** The most that its processes had resident together. 0 where there is no /proc. */
  readonly peakMiB: number;
  /** The JSON lines that the programs print, one for each round. */
  readonly rounds: { readonly ms: number; readonly result: string }[];
}

export async function measure({ argv, env }: Command, cwd: string): Promise<Measurement> {
  const startedAt = performance.now();
  const child = spawn(argv[0]!, argv.slice(1), {
    cwd,
    env: { ...process.env, ...env },
    stdio: ["ignore", "pipe", "pipe"],
    timeout: DEADLINE_MS,
    killSignal: "SIGKILL",
  });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"] as const)
    child[name].on("data", (text) => {
      output[name] += text;
    });
  let peakMiB = 0;
  const sampler = setInterval(() => {
    peakMiB = Math.max(
      peakMiB,
      processTree(child.pid!).reduce((sum, pid) => sum + residentMiB(pid), 0),
    );
  }, SAMPLE_MS);
  const [code, signal] = await once(child, "close").finally(() => clearInterval(sampler));
  const seconds = (performance.now() - startedAt) / 1000;
  if (code !== 0) throw new Error(`${argv.join(" ")} ended with ${signal ?? code}:\n${output.stderr.slice(-3000)}`);
  const rounds = (output.stdout.match(/^\{"ms".*$/gm) ?? []).map((line) => JSON.parse(line));
  return { seconds, rounds, peakMiB };
}

export function processTree(pid: number): number[] {
  try {
    const threads = readdirSync(`/proc/${pid}/task`);
    const children = threads.flatMap(
      (id) => readFileSync(`/proc/${pid}/task/${id}/children`, "utf8").match(/\d+/g) ?? [],
    );
    return [pid, ...children.flatMap((child) => processTree(Number(child)))];
  } catch {
    return [pid];
  }
}

/** 0 for a process that has gone. */
export function residentMiB(pid: number): number {
  try {
    return Number(/VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1] ?? 0) / 1024;
  } catch {
    return 0;
  }
}

export function commandLine(pid: number): string {
  try {
    return readFileSync(`/proc/${pid}/cmdline`, "utf8").replaceAll("\0", " ");
  } catch {
    return "";
  }
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1]! + sorted[sorted.length >> 1]!) / 2;
}
