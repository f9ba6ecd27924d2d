import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { closeSync, existsSync, mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { vi } from "vitest";

const jars = join(process.env.PEERS_HOME ?? join(tmpdir(), "peers"), "hadoop");

/** For `test.skipIf(!hasHadoop)`. In CI a missing Hadoop is a failure, so that the comparison cannot lapse unseen. */
export const hasHadoop = existsSync(jars);
if (!hasHadoop && process.env.CI === "true") throw new Error(`No Hadoop in ${jars}. Run scripts/install-peers.sh.`);

type Properties = Record<string, string | number | boolean>;

export interface Hadoop {
  /** The ResourceManager's web address. */
  readonly url: string;
  /** For HADOOP_CONF_DIR. */
  readonly confDir: string;
  stop(): Promise<void>;
}

const SERVER = "org.apache.hadoop.yarn.server";
const JVM = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-Xmx512m", "--add-opens=java.base/java.lang=ALL-UNNAMED"];
const ADDRESSES = [
  ...["", "scheduler.", "resource-tracker.", "admin.", "webapp."].map((name) => `yarn.resourcemanager.${name}address`),
  ...["", "localizer.", "webapp."].map((name) => `yarn.nodemanager.${name}address`),
];
/** A NodeManager signals process groups by number. In a PID namespace those numbers can mean only its own. */
const NAMESPACE = ["unshare", "--user", "--map-current-user", "--pid", "--fork", "--kill-child", "--mount-proc"];
/** Runs both daemons until stdin closes, which it also does when the test's process is killed. */
const SUPERVISOR = `
  "$@" ${SERVER}.resourcemanager.ResourceManager & first=$!
  "$@" ${SERVER}.nodemanager.NodeManager & second=$!
  read -r _
  kill -9 $first $second
  wait`;

/** A ResourceManager and one NodeManager on free loopback ports. `files` adds to or replaces their settings, by file. */
export async function startHadoop(files: Record<string, Properties> = {}): Promise<Hadoop> {
  const folder = mkdtempSync(join(tmpdir(), "heddle-hadoop-"));
  const addresses = await freeAddresses();
  const settings = defaultSettings(folder, addresses);
  for (const name of Object.keys({ ...settings, ...files }))
    writeFileSync(join(folder, name), siteXml({ ...settings[name], ...files[name] }));
  writeFileSync(join(folder, "log4j.properties"), LOG4J);

  const isolation = spawnSync(NAMESPACE[0]!, [...NAMESPACE.slice(1), "true"]).status === 0 ? NAMESPACE : [];
  const java = ["java", ...JVM, "-Djava.net.preferIPv4Stack=true", "-cp", [folder, join(jars, "*")].join(delimiter)];
  const [program, ...args] = [...isolation, "sh", "-c", SUPERVISOR, "hadoop", ...java];
  const logFile = join(folder, "daemons.log");
  const log = openSync(logFile, "w");
  const env = { PATH: process.env.PATH, JAVA_HOME: process.env.JAVA_HOME, LANG: "C.UTF-8" };
  const child = spawn(program!, args, { cwd: folder, env, stdio: ["pipe", log, log] });
  closeSync(log);
  const exited = once(child, "exit");
  const stop = async () => {
    child.stdin!.destroy();
    await exited;
    rmSync(folder, { recursive: true, force: true });
  };

  const url = `http://${addresses["yarn.resourcemanager.webapp.address"]}`;
  try {
    await vi.waitUntil(() => hasNode(url), { timeout: 150_000, interval: 500 });
  } catch (cause) {
    const tail = readFileSync(logFile, "utf8").slice(-4000);
    await stop();
    throw new Error(`Hadoop did not start. Its log ends:\n${tail}`, { cause });
  }
  return { url, confDir: folder, stop };
}

function defaultSettings(folder: string, addresses: Properties): Record<string, Properties> {
  return {
    "core-site.xml": { "hadoop.tmp.dir": join(folder, "tmp") },
    "yarn-site.xml": {
      ...addresses,
      "yarn.resourcemanager.hostname": "localhost",
      "yarn.nodemanager.hostname": "localhost",
      "yarn.resourcemanager.connect.retry-interval.ms": 500,
      "yarn.nodemanager.log-dirs": join(folder, "containers"),
      "yarn.nodemanager.resource.memory-mb": 8192,
      "yarn.nodemanager.resource.cpu-vcores": 8,
      "yarn.nodemanager.disk-health-checker.max-disk-utilization-per-disk-percentage": 100,
    },
    "capacity-scheduler.xml": {
      "yarn.scheduler.capacity.root.queues": "default",
      "yarn.scheduler.capacity.root.default.capacity": 100,
      "yarn.scheduler.capacity.maximum-am-resource-percent": 0.5,
    },
  };
}

const LOG4J = `log4j.rootLogger=WARN,console
log4j.appender.console=org.apache.log4j.ConsoleAppender
log4j.appender.console.layout=org.apache.log4j.SimpleLayout
`;

export function siteXml(properties: Properties) {
  const text = (value: unknown) => String(value).replaceAll("&", "&amp;").replaceAll("<", "&lt;");
  const lines = Object.entries(properties).map(
    ([name, value]) => `  <property><name>${name}</name><value>${text(value)}</value></property>\n`,
  );
  return `<configuration>\n${lines.join("")}</configuration>\n`;
}

/** All are held open together, so that no two are the same. */
async function freeAddresses() {
  const servers = ADDRESSES.map(() => createServer().listen(0, "127.0.0.1"));
  await Promise.all(servers.map((server) => once(server, "listening")));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => once(server.close(), "close")));
  return Object.fromEntries(ADDRESSES.map((key, index) => [key, `localhost:${ports[index]}`]));
}

function hasNode(url: string) {
  return fetch(`${url}/ws/v1/cluster/metrics`, { signal: AbortSignal.timeout(20_000) })
    .then(async (response) => /"activeNodes":\s*1/.test(await response.text()))
    .catch(() => false);
}
