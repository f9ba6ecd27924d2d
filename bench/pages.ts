// What the driver's pages cost a job: switched off, served to nobody, and with one page open.
// It needs an idle machine. Arguments: rounds, tasks, and thousands of multiplications in a task.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

const [rounds = 5, tasks = 20_000, thousands = 500] = process.argv.slice(2).map(Number);
const MODES = ["off", "unseen", "open"] as const;
/** The dearest page: that of the stage that is running. */
const PAGE = "/stages/0";

interface Times {
  readonly wallMs: number;
  /** Of the whole process, which is the driver and its one executor. */
  readonly cpuMs: number;
  /** Of the driver's thread alone, where all of the pages' work is done. Linux only. */
  readonly driverCpuMs: number;
}

const program = (isEnabled: boolean): string => `
  import { readFileSync } from "node:fs";
  import { SparkContext } from "heddle";
  const sc = new SparkContext({ master: "local[1]", conf: { "spark.ui.enabled": ${isEnabled}, "spark.ui.port": 0 } });
  await sc.range(0, ${tasks}, 1, ${tasks}).map((seed) => {
    for (let step = 0; step < ${thousands * 1000}; step++) seed = Math.imul(seed ^ (seed >>> 15), 0x2c1b3c6d);
    return seed;
  }).sum();
  const { user, system } = process.cpuUsage();
  const driverCpuMs = parseInt(readFileSync("/proc/thread-self/schedstat", "utf8")) / 1e6;
  console.log(JSON.stringify({ wallMs: performance.now(), cpuMs: (user + system) / 1000, driverCpuMs }));
  await sc.stop();`;

/** Asks as the page's script does, without the browser, whose own work would compete for this machine's cores. */
async function keepOpen(link: string, closed: AbortSignal, onPage: () => void): Promise<void> {
  const headers = { authorization: `Bearer ${new URL(link).searchParams.get("token")}`, "if-none-match": "" };
  for (let pauseMs = 1000; ; ) {
    await sleep(pauseMs, undefined, { signal: closed });
    const response = await fetch(new URL(PAGE, link), { headers, signal: closed });
    await response.arrayBuffer();
    if (response.status === 200) onPage();
    headers["if-none-match"] = response.headers.get("etag") ?? "";
    const costMs = Number(/dur=([\d.]+)/.exec(response.headers.get("server-timing") ?? "")?.[1] ?? 0);
    pauseMs = Math.min(20_000, Math.max(1000, 50 * costMs));
  }
}

async function run(mode: (typeof MODES)[number]): Promise<Times & { pages: number }> {
  const cwd = fileURLToPath(new URL("..", import.meta.url));
  const child = spawn(process.execPath, ["--input-type=module", "-e", program(mode !== "off")], { cwd });
  const closed = new AbortController();
  let pages = 0;
  let output = "";
  child.stdout.on("data", (text) => (output += text));
  createInterface(child.stderr).on("line", (line) => {
    const link = /^Driver pages: (\S+)/.exec(line)?.[1];
    if (!link) console.error(line);
    // It ends with an error when the driver does.
    else if (mode === "open") keepOpen(link, closed.signal, () => pages++).catch(() => {});
  });
  const [code] = await once(child, "close");
  closed.abort();
  if (code !== 0) throw new Error(`The job exited with code ${code}.`);
  if (mode === "open" && pages === 0) throw new Error(`${PAGE} was never served. Give the job more tasks.`);
  return { ...JSON.parse(output), pages };
}

const results: Record<string, Awaited<ReturnType<typeof run>>[]> = { off: [], unseen: [], open: [] };
for (let round = 0; round < rounds; round++)
  for (const mode of MODES) {
    const result = await run(mode);
    console.error(mode, JSON.stringify(result));
    results[mode]!.push(result);
  }

function median(mode: string, measure: keyof Times | "pages"): number {
  const values = results[mode]!.map((result) => result[measure]).sort((a, b) => a - b);
  return Math.round(values[values.length >> 1]!);
}

console.table(
  MODES.map((mode) => ({
    mode,
    pages: median(mode, "pages"),
    wallMs: median(mode, "wallMs"),
    cpuMs: median(mode, "cpuMs"),
    driverCpuMs: median(mode, "driverCpuMs"),
    // As if none of it could run beside the tasks.
    "added driver CPU, % of the job's": (
      (100 * (median(mode, "driverCpuMs") - median("off", "driverCpuMs"))) /
      median("off", "cpuMs")
    ).toFixed(1),
  })),
);
