import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { PEER_NAMES, type PeerId } from "./peers.js";

const WORKLOADS = ["wordcount", "aggregate", "sort", "join", "pagerank", "logistic", "pi", "tasks", "trivial"];
const USAGE = `Usage: npm run bench -- [WORKLOAD...] [--peers ${Object.keys(PEER_NAMES)}]
         [--commands 3] [--rounds 4] [--cores 2] [--book FILE]
Workloads: ${WORKLOADS.join(", ")}`;

function refuse(problem: string): never {
  console.error(`${problem}\n${USAGE}`);
  process.exit(2);
}

function parse() {
  const text = (fallback: string) => ({ type: "string", default: fallback }) as const;
  const peers = text(Object.keys(PEER_NAMES).join());
  const options = { peers, commands: text("3"), rounds: text("4"), cores: text("2"), book: text("") };
  try {
    return parseArgs({ options, allowPositionals: true });
  } catch (error) {
    return refuse((error as Error).message);
  }
}

export function readFlags() {
  const { values, positionals } = parse();
  const among = (kind: string, given: string[], known: string[]): string[] =>
    given.map((name) => (known.includes(name) ? name : refuse(`There is no ${kind} "${name}".`)));
  const whole = (flag: "commands" | "rounds" | "cores", least: number): number =>
    /^\d{1,4}$/.test(values[flag]) && Number(values[flag]) >= least
      ? Number(values[flag])
      : refuse(`--${flag} takes a whole number from ${least}.`);
  if (values.book && !existsSync(values.book)) refuse(`There is no file ${values.book}.`);
  return {
    workloads: positionals.length > 0 ? among("workload", positionals, WORKLOADS) : WORKLOADS,
    peers: among("peer", values.peers.split(","), Object.keys(PEER_NAMES)) as PeerId[],
    commands: whole("commands", 1),
    rounds: whole("rounds", 2),
    cores: whole("cores", 1),
    book: values.book ? resolve(values.book) : undefined,
  };
}
