import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { promisify } from "node:util";
import { onTestFinished } from "vitest";
import { scratchFolder } from "../../support/scratch.js";

const venv = join(process.env.PEERS_HOME ?? join(tmpdir(), "peers"), "venv");
const sparkHome = (existsSync(join(venv, "lib")) ? readdirSync(join(venv, "lib")) : [])
  .map((python) => join(venv, "lib", python, "site-packages", "pyspark"))
  .find((folder) => existsSync(folder));

/** For `test.skipIf(!hasSpark)`. In CI a missing Spark is a failure, so that the comparison cannot lapse unseen. */
export const hasSpark = sparkHome !== undefined;
if (!hasSpark && process.env.CI === "true") throw new Error(`No Spark in ${venv}. Run scripts/install-peers.sh.`);

const jars = join(sparkHome ?? "", "jars", "*");
// These programs are too short to repay the optimising compiler.
const QUICK_JVM = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"];
const OPENED = ["java.lang", "java.lang.invoke", "java.io", "java.net", "java.nio", "java.util", "sun.nio.ch"];
const OPENS = OPENED.map((name) => `--add-opens=java.base/${name}=ALL-UNNAMED`);
const ENVIRONMENT = {
  PATH: process.env.PATH,
  JAVA_HOME: process.env.JAVA_HOME,
  LANG: "C.UTF-8",
  SPARK_LOCAL_IP: "127.0.0.1",
};

/** Runs a one-file Java program with Spark's jars, which include Hadoop's client, on its class path. */
export function runJava(program: string, args: string[] = []) {
  return run("java", [...QUICK_JVM, "-cp", jars, program, ...args], scratchFolder());
}

/** Compiles a Scala file with the compiler in Spark's jars, and runs `mainClass` as a Spark application. */
export async function runScala(program: string, mainClass: string, args: string[] = []) {
  const folder = scratchFolder();
  const compiler = ["scala.tools.nsc.Main", "-usejavacp", "-nowarn", "-d", folder];
  await run("java", [...QUICK_JVM, "-cp", jars, ...compiler, program], folder);
  const classPath = [folder, jars].join(delimiter);
  return run(
    "java",
    [...QUICK_JVM, ...OPENS, ...sparkProperties(folder), "-cp", classPath, mainClass, ...args],
    folder,
  );
}

/** Runs Python source text that makes its own `SparkContext()`. */
export function runPySpark(source: string, args: string[] = []) {
  const folder = scratchFolder();
  const python = join(venv, "bin", "python");
  writeFileSync(join(folder, "main.py"), source);
  return run(python, ["main.py", ...args], folder, {
    SPARK_HOME: sparkHome,
    SPARK_CONF_DIR: folder,
    SPARK_SUBMIT_OPTS: [...QUICK_JVM, ...sparkProperties(folder)].join(" "),
    PYSPARK_PYTHON: python,
    PYSPARK_SUBMIT_ARGS: "--master local[2] pyspark-shell",
  });
}

/** Starts Apache Spark's History Server on a free loopback port, for the rest of the test, and returns its origin. */
export function startHistoryServer(logFolder: string) {
  const properties = [`-Dspark.history.fs.logDirectory=file://${logFolder}`, "-Dspark.history.ui.port=0"];
  const main = "org.apache.spark.deploy.history.HistoryServer";
  const server = spawn("java", [...QUICK_JVM, ...OPENS, ...properties, "-cp", jars, main], {
    cwd: scratchFolder(),
    env: { ...ENVIRONMENT, SPARK_PUBLIC_DNS: "127.0.0.1" },
    stdio: ["ignore", "ignore", "pipe"],
  });
  const closed = once(server, "close");
  onTestFinished(async () => void (server.kill("SIGKILL") && (await closed)));
  let log = "";
  return new Promise<{ origin: string; log: () => string }>((resolve, reject) => {
    server.stderr.setEncoding("utf8").on("data", (text) => {
      log += text;
      const [, origin] = /started at (http:\/\/127\.0\.0\.1:\d+)\D/.exec(log) ?? [];
      if (origin) resolve({ origin, log: () => log });
    });
    closed.then(() => reject(new Error(`The History Server ended:\n${log}`)), reject);
  });
}

function sparkProperties(folder: string) {
  return Object.entries({
    "spark.master": "local[2]",
    "spark.app.name": "interop",
    "spark.ui.enabled": false,
    "spark.log.level": "WARN",
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.local.dir": folder,
  }).map(([key, value]) => `-D${key}=${value}`);
}

function run(command: string, args: string[], cwd: string, env = {}) {
  return promisify(execFile)(command, args, {
    cwd,
    env: { ...ENVIRONMENT, ...env },
    timeout: 240_000,
    killSignal: "SIGKILL",
    maxBuffer: 64 * 1024 * 1024,
  });
}
