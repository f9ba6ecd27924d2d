import { readdirSync, readFileSync, readlinkSync } from "node:fs";
import { connect } from "node:net";
import { scratchFolder } from "./scratch.js";

/** The TCP ports that a process listens on at 127.0.0.1. Linux only. */
function portsOf(pid) {
  const links = readdirSync(`/proc/${pid}/fd`).map((fd) => {
    try {
      return readlinkSync(`/proc/${pid}/fd/${fd}`);
    } catch {
      return "";
    }
  });
  const rows = readFileSync(`/proc/${pid}/net/tcp`, "utf8").split("\n");
  return rows.flatMap((row) => {
    const [, local, , state, , , , , , inode] = row.trim().split(/\s+/);
    const isOurs = state === "0A" && local.startsWith("0100007F:") && links.includes(`socket:[${inode}]`);
    return isOurs ? Number.parseInt(local.slice(9), 16) : [];
  });
}

/** Connects and has `talk` write. Resolves to the answer once the server has hung up, since this side never does. */
export function untilDropped(port, talk) {
  return new Promise((resolve, reject) => {
    let answer = "";
    const socket = connect(port, "127.0.0.1", () => talk(socket));
    socket.setEncoding("latin1").on("data", (text) => (answer += text));
    socket.on("error", (error) => error.code === "ECONNREFUSED" && reject(error)).on("close", () => resolve(answer));
  });
}

const JOB = `
  import { once } from "node:events";
  import { SparkContext } from "heddle";
  const sc = new SparkContext();
  const executor = () => sc.range(0, 1, 1, 1).map(() => process.pid).first();
  const first = await executor();
  console.log("executor", first);
  await once(process.stdin.resume(), "end");
  const keys = await sc.range(0, 100, 1, 2).map((n) => [n % 7, 1]).reduceByKey((a, b) => a + b).count();
  console.log(keys, "keys", first === await executor() ? "on the same executor" : "elsewhere");`;

/** Starts an application and finds every port that it and its cluster listen on. `finish` has it run a shuffle. */
export async function waitingApplication(user) {
  const cwd = scratchFolder({ "job.ts": JOB });
  const run = user.start(["submit", "--master", "yarn", "--num-executors", "1", "job.ts"], { cwd, stdin: "pipe" });
  const [, executor] = await run.printed(/executor (\d+)\n/);
  return {
    ports: user.processes().flatMap(({ pid }) => portsOf(pid)),
    blockPort: portsOf(executor)[0],
    secret: /HEDDLE_APP_SECRET=([^\0]+)/.exec(readFileSync(`/proc/${executor}/environ`, "utf8"))[1],
    finish() {
      run.child.stdin.end();
      return run.done;
    },
  };
}
