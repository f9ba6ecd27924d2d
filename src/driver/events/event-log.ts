import { closeSync, existsSync, mkdirSync, openSync, renameSync, writeFileSync } from "node:fs";
import { userInfo } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import type { Config } from "../../common/config/config.js";
import { warn } from "../../common/console.js";
import { HeddleError, messageOf } from "../../common/errors/index.js";
import { redactedJson } from "../../common/redaction.js";
import { heddleHome, version } from "../../common/runtime.js";
import type { DriverEvent } from "../scheduler/events.js";
import { type LogCodec, logCodec } from "./log-codec.js";
import { closingEvent, type LoggedApplication, openingEvents, type SparkEvent, toSparkEvent } from "./spark-json.js";

const IN_PROGRESS = ".inprogress";
const BUFFER_CHARACTERS = 64 * 1024;
/** How far a reader of the growing file may lag behind the tasks. */
const FLUSH_DELAY_MS = 500;

/** Writes one application's events to a file in Spark's format. */
export class EventLog {
  /** Where the log is once it is closed. Until then its name ends in `.inprogress`. */
  readonly path: string;
  readonly #secrets: RegExp;
  readonly #codec: LogCodec;
  #file: number | undefined;
  #buffer = "";
  #timer: NodeJS.Timeout | undefined;

  static open(config: Config, app: LoggedApplication): EventLog | undefined {
    if (!config.get("spark.eventLog.enabled")) return undefined;
    const given = config.get("spark.eventLog.dir") ?? join(heddleHome(), "events");
    const name = [app.applicationId, app.attemptId ?? []]
      .flat()
      .join("_")
      .replace(/[^\w-]/g, "_");
    const codec = logCodec(config);
    let log: EventLog;
    try {
      const folder = localFolder(given);
      mkdirSync(folder, { recursive: true });
      log = new EventLog(join(folder, name + codec.extension), config.get("spark.redaction.regex"), codec);
    } catch (error) {
      throw new HeddleError(
        "EVENT_LOG_UNWRITABLE",
        `The event log cannot be created in ${given}: ${messageOf(error)}`,
        "Set spark.eventLog.dir to a local folder that you can write to.",
      );
    }
    const { properties } = config;
    const environment = { user: userName(), heddleVersion: version, nodeVersion: process.version, properties };
    for (const event of openingEvents(app, environment, log.#secrets)) log.#append(event);
    log.#flush();
    return log;
  }

  private constructor(path: string, secrets: RegExp, codec: LogCodec) {
    if (existsSync(path)) throw new Error(`${path} already exists`);
    this.path = path;
    this.#secrets = secrets;
    this.#codec = codec;
    this.#file = openSync(path + IN_PROGRESS, "wx", 0o660);
    this.#attempt((file) => writeFileSync(file, codec.start));
  }

  write(event: DriverEvent): void {
    if (this.#file === undefined) return;
    this.#append(toSparkEvent(event, this.#secrets));
    const isFrequent = event.type === "taskStarted" || event.type === "taskEnded";
    if (!isFrequent || this.#buffer.length >= BUFFER_CHARACTERS) this.#flush();
    else this.#timer ??= setTimeout(() => this.#flush(), FLUSH_DELAY_MS).unref();
  }

  close(time: number, exitCode: number): void {
    this.#append(closingEvent(time, exitCode));
    this.#flush();
    this.#attempt((file) => writeFileSync(file, this.#codec.end));
    this.#attempt(() => renameSync(this.path + IN_PROGRESS, this.path));
    this.#closeFile();
  }

  #append(event: SparkEvent): void {
    this.#buffer += `${redactedJson(event)}\n`;
  }

  #flush(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#attempt((file) => writeFileSync(file, this.#codec.encode(this.#buffer)));
    this.#buffer = "";
  }

  /** A full disk ends the log and not the application. The name stays `.inprogress`, as for any log that is cut off. */
  #attempt(action: (file: number) => void): void {
    if (this.#file === undefined) return;
    try {
      action(this.#file);
    } catch (error) {
      warn(`The event log ${this.path}${IN_PROGRESS} is left unfinished: ${messageOf(error)}`);
      this.#closeFile();
    }
  }

  #closeFile(): void {
    if (this.#file !== undefined) closeSync(this.#file);
    this.#file = undefined;
  }
}

function localFolder(location: string): string {
  if (location.startsWith("file:")) return fileURLToPath(location);
  if (/^[a-z][a-z\d+.-]+:\//i.test(location)) throw new Error("it is not on the local file system");
  return resolve(location);
}

function userName(): string {
  try {
    return userInfo().username;
  } catch {
    // A container's user often has no entry in the password file.
    return process.env.USER ?? "unknown";
  }
}
