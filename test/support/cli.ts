import { spawn } from "node:child_process";
import { mkdirSync, mkdtempSync, readdirSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll, beforeAll, expect, onTestFinished, vi } from "vitest";
import { processesWith, signal } from "./processes.js";

export const projectRoot = fileURLToPath(new URL("../..", import.meta.url));
const cli = join(projectRoot, "dist/cli.js");

/** Clusters that all began at 8088 would take each other's port while one of them restarts. */
function onFreePort(args) {
  const startsCluster = args[0] === "cluster" && args[1] === "start" && !args.includes("--port");
  return startsCluster ? [...args, "--port", "0"] : args;
}

/** A user's account of its own: an empty HEDDLE_HOME and temporary folder, and none of the tester's Spark settings. */
function account() {
  const root = realpathSync(mkdtempSync(join(tmpdir(), "heddle-test-")));
  const [home, tmp] = [join(root, "home"), join(root, "tmp")];
  mkdirSync(tmp);
  // Containers inherit HOME, so it marks every process that a command led to.
  const baseEnv = { PATH: process.env.PATH, HOME: root, HEDDLE_HOME: home, TMPDIR: tmp };

  /** Starts `node args`. Await `done` for its status and output, or `printed` for a match in what it wrote so far. */
  function startNode(args, { cwd = root, env = {}, stdin = "ignore", wrapper = [] } = {}) {
    const [command, ...rest] = [...wrapper, process.execPath, ...args];
    const child = spawn(command, rest, {
      cwd,
      env: { ...baseEnv, ...env },
      stdio: [stdin, "pipe", "pipe"],
    });
    const output = { stdout: "", stderr: "" };
    for (const name of ["stdout", "stderr"])
      child[name].setEncoding("utf8").on("data", (text) => (output[name] += text));
    const done = new Promise((resolve) => child.on("close", (code) => resolve({ code, ...output })));
    const printed = (pattern) =>
      new Promise((resolve, reject) => {
        const look = () => {
          const match = pattern.exec(output.stdout + output.stderr);
          if (match) resolve(match);
        };
        for (const stream of [child.stdout, child.stderr]) stream.on("data", look);
        look();
        done.then(() => reject(new Error(`Ended without printing ${pattern}:\n${output.stdout}${output.stderr}`)));
      });
    return { child, done, printed };
  }

  const self = {
    home,
    startNode,
    start: (args, options) => startNode([cli, ...onFreePort(args)], options),
    run: (args, options) => self.start(args, options).done,
    async json(args) {
      const { code, stdout, stderr } = await self.run([...args, "--json"]);
      expect(code, stderr).toBe(0);
      return JSON.parse(stdout);
    },
    processes: () => processesWith(`HOME=${root}`),
    scratch: () => readdirSync(tmp),
    /** Waits for everything that was started to go. A process ends a moment after it is signalled. */
    expectNothingLeft: () =>
      vi.waitFor(() => expect([...self.processes(), ...self.scratch()]).toEqual([]), { timeout: 15_000 }),
    dispose() {
      for (const { pid } of self.processes()) signal(pid, "SIGKILL");
      rmSync(root, { recursive: true, force: true, maxRetries: 5 });
    },
  };
  return self;
}

/** The `heddle` command, in an account that lasts for one test. */
export function heddle() {
  const user = account();
  onTestFinished(user.dispose);
  return user;
}

/** The `heddle` command, in an account whose cluster runs for the whole file. */
export function heddleWithCluster(flags = []) {
  const user = account();
  beforeAll(async () => {
    user.url = (await user.json(["cluster", "start", ...flags])).url;
  });
  afterAll(async () => {
    try {
      await user.json(["cluster", "stop"]);
      await user.expectNothingLeft();
    } finally {
      user.dispose();
    }
  });
  return user;
}

export function applicationIdIn(text) {
  return /application_\d+_\d+/.exec(text)?.[0];
}
