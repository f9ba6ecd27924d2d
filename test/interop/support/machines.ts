import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdirSync, mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { projectRoot } from "../../support/cli.js";

/** Why machines cannot be made here, if they cannot. */
export function whyNoMachines() {
  if (process.platform !== "linux" || process.getuid() !== 0) return "network namespaces need root on Linux";
  if (spawnSync("ip", ["-V"]).status !== 0) return "iproute2 is not installed";
  const probe = "ip link add name probe type bridge && ip link add name one type veth peer name two";
  const { status, stderr, error } = spawnSync("unshare", ["--net", "--mount", "--pid", "--fork", "sh", "-c", probe]);
  return status === 0 ? undefined : `this system refuses namespaces (${error ?? String(stderr).trim()})`;
}

/** Mounts "$1" as /mnt, and covers the other folders with empty ones. `cat` holds the machine until its input ends. */
const BOOT = `set -e
mount --bind "$1" /mnt; shift
for folder; do [ ! -d "$folder" ] || mount -t tmpfs none "$folder"; done
ip link set dev lo up
echo up; cat; exit`;

/**
 * Machines with a network, mounts and processes of their own, on a bridge that lies inside the first and has no way
 * out. The namespaces have no names: they go with their last process, also if the test is killed.
 */
export class Network {
  #root = realpathSync(mkdtempSync(join(tmpdir(), "heddle-test-")));
  #machines = [];

  /** A machine sees the project only if it `hasProject`. Any other gets a copy of dist/ and nothing else. */
  async boot({ hasProject = false, token }) {
    const number = this.#machines.length + 1;
    const folder = join(this.#root, String(number));
    mkdirSync(join(folder, "tmp"), { recursive: true });
    if (!hasProject) cpSync(join(projectRoot, "dist"), join(folder, "dist"), { recursive: true });
    const hidden = hasProject ? [this.#root] : [projectRoot, realpathSync(tmpdir())];
    const namespaces = ["--net", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"];
    const holder = spawn("unshare", [...namespaces, "sh", "-c", BOOT, "boot", folder, ...hidden], {
      cwd: "/",
      stdio: ["pipe", "pipe", "inherit"],
    });
    const off = once(holder, "close");
    await Promise.race([once(holder.stdout, "data"), off.then(() => Promise.reject(new Error("It did not boot.")))]);

    const ns = `/proc/${holder.pid}/ns`;
    const enter = [`--net=${ns}/net`, `--mount=${ns}/mnt`, `--pid=${ns}/pid_for_children`];
    const cli = hasProject ? join(projectRoot, "dist/cli.js") : "/mnt/dist/cli.js";
    const env = {
      PATH: process.env.PATH,
      HOME: "/mnt",
      TMPDIR: "/mnt/tmp",
      HEDDLE_HOME: "/mnt/home",
      HEDDLE_TOKEN: token,
    };
    const machine = {
      address: `192.0.2.${number}`,
      ip: (words) => execFileSync("nsenter", [enter[0], "ip", ...words.split(" ")]),
      heddle(args) {
        const child = spawn("nsenter", [...enter, process.execPath, cli, ...args], { env });
        const output = { stdout: "", stderr: "" };
        for (const name of ["stdout", "stderr"]) child[name].on("data", (text) => (output[name] += text));
        return { output, done: once(child, "close").then(([code]) => ({ code, ...output })) };
      },
      /** Every process of the machine gets SIGKILL. */
      powerOff() {
        holder.stdin.end();
        return off;
      },
    };
    this.#machines.push(machine);
    const [first] = this.#machines;
    if (machine === first) machine.ip("link add name lan type bridge");
    else {
      first.ip(`link add name port${number} type veth peer name lan netns ${holder.pid}`);
      first.ip(`link set dev port${number} master lan up`);
    }
    // Else a bridge takes the hardware address of a port, and changes it as ports come and go.
    machine.ip(`link set dev lan address 02:00:00:00:00:0${number}`);
    machine.ip(`address add ${machine.address}/24 dev lan`);
    machine.ip("link set dev lan up");
    return machine;
  }

  async close() {
    await Promise.all(this.#machines.map((machine) => machine.powerOff()));
    rmSync(this.#root, { recursive: true, force: true });
  }
}
