import type { Properties } from "../../common/config/config.js";
import type { SettingKey } from "../../common/config/table/index.js";
import { HeddleError } from "../../common/errors/index.js";
import { version } from "../../common/runtime.js";
import { commandParser, confFlag, confProperties, refuseExtraWords, usageError, valueFlag } from "./parser.js";

/** Flags that stand for a setting. */
const SETTING_FLAGS: Readonly<Record<string, readonly [SettingKey, string]>> = {
  master: ["spark.master", "local, local[n], local[*] (default), local[n,failures] or yarn"],
  "deploy-mode": ["spark.submit.deployMode", "Where the driver runs: client (default) or cluster"],
  name: ["spark.app.name", "The application's name"],
  files: ["spark.files", "Comma-separated files to ship with the application"],
  "driver-memory": ["spark.driver.memory", "The driver's heap, such as 2g"],
  "driver-cores": ["spark.driver.cores", "The driver's cores, in cluster mode (default 1)"],
  "executor-memory": ["spark.executor.memory", "Each executor's heap (default 1g)"],
  "executor-cores": ["spark.executor.cores", "Each executor's cores (default 1)"],
  "num-executors": ["spark.executor.instances", "Executors (default 2); the first ones, under dynamic allocation"],
  queue: ["spark.yarn.queue", 'The YARN queue (default "default")'],
};

const NO_JVM = "Heddle runs no JVM.";
const USE_NPM = "Install npm packages beside the program and import them: they travel with it.";
const NO_KERBEROS = ["Heddle does not use Kerberos or proxy users.", "Remove it. A token guards the cluster."] as const;

/** spark-submit's flags that Heddle refuses, each with the reason and what to do instead. */
const REFUSED_FLAGS: Readonly<Record<string, readonly [string, string]>> = {
  class: [NO_JVM, "Name the program's file instead: heddle submit app.ts"],
  jars: [NO_JVM, USE_NPM],
  packages: [NO_JVM, USE_NPM],
  "exclude-packages": [NO_JVM, USE_NPM],
  repositories: [NO_JVM, USE_NPM],
  "driver-class-path": [NO_JVM, USE_NPM],
  "driver-library-path": [NO_JVM, "Set LD_LIBRARY_PATH in the environment."],
  "driver-java-options": [NO_JVM, "Set NODE_OPTIONS in the environment."],
  "py-files": ["Heddle runs no Python.", USE_NPM],
  archives: ["Heddle does not unpack archives for executors.", "Ship the files with --files."],
  principal: NO_KERBEROS,
  keytab: NO_KERBEROS,
  "proxy-user": NO_KERBEROS,
  supervise: ["It is for Spark's standalone master.", "Remove it."],
  "total-executor-cores": ["It is for Spark's standalone master.", "Use --num-executors and --executor-cores."],
  kill: ["It is a command of its own.", "Run `heddle application kill APP_ID`."],
  status: ["It is a command of its own.", "Run `heddle application status APP_ID`."],
};

export interface SubmitFlags {
  readonly program: string;
  readonly args: readonly string[];
  /** From `--conf` and, above it, the dedicated flags. */
  readonly properties: Properties;
  readonly propertiesFile: string | undefined;
  readonly loadSparkDefaults: boolean;
  readonly verbose: boolean;
}

export function parseSubmitFlags(args: readonly string[], command: "submit" | "shell" = "submit"): SubmitFlags {
  const parser = commandParser(command, args, { haltAtProgram: true })
    .usage(`Usage: heddle ${command} [flags]${command === "submit" ? " app.ts [arguments of the program]" : ""}`)
    .version(version);
  for (const [flag, [, describe]] of Object.entries(SETTING_FLAGS)) parser.option(flag, valueFlag(describe));
  for (const flag of Object.keys(REFUSED_FLAGS)) parser.option(flag, { type: "string", hidden: true });
  const flags = parser
    .options({
      conf: confFlag,
      "properties-file": valueFlag("A file of settings, read in place of spark-defaults.conf"),
      "load-spark-defaults": { type: "boolean", describe: "Read spark-defaults.conf as well as --properties-file" },
      verbose: { type: "boolean", alias: "v", describe: "Print the settings in force" },
    })
    .parseSync();

  for (const [flag, [reason, remedy]] of Object.entries(REFUSED_FLAGS))
    if (flags[flag] !== undefined) throw new HeddleError("USAGE", `--${flag} is not supported. ${reason}`, remedy);

  const words = (flags["--"] ?? []) as string[];
  if (command === "shell") refuseExtraWords(command, words);
  const [program, ...programArgs] = command === "shell" ? ["Heddle shell"] : words;
  if (!program) throw usageError("submit", "No program was named.");

  const properties = confProperties(flags.conf);
  for (const [flag, [key]] of Object.entries(SETTING_FLAGS))
    if (flags[flag] !== undefined) properties[key] = String(flags[flag]);
  return {
    program,
    args: programArgs,
    properties,
    propertiesFile: flags["properties-file"],
    loadSparkDefaults: flags["load-spark-defaults"] ?? false,
    verbose: flags.verbose ?? false,
  };
}
