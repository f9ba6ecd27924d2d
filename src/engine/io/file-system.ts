import { HeddleError } from "../../common/errors/index.js";
import { localFileSystem } from "./local-file-system.js";

export interface FileStatus {
  /** Absolute: it means the same to a task as to the driver. */
  readonly path: string;
  readonly name: string;
  readonly type: "file" | "folder" | "other";
  readonly size: number;
  readonly blockSize: number;
}

export interface FileReader {
  /** Fills `target` from `position`, and returns how much it read: less only at the end of the file. */
  read(target: Uint8Array, position: number): number;
  close(): void;
}

export interface FileWriter {
  write(bytes: Uint8Array): void;
  /** Finishes the file, and returns what `StagedOutput.commit` needs to find it. */
  close(): string;
  /** Removes what was written. */
  abort(): void;
}

/** An output folder in the making. How it comes to appear, by a rename or otherwise, is the file system's affair. */
export interface StagedOutput {
  /** Publishes these files, by final name, with `_SUCCESS`. All other staged files are dropped. */
  commit(files: ReadonlyMap<string, string>): void;
  abort(): void;
}

/** Names one job's output to the driver and its tasks. */
export interface OutputLocation {
  readonly folder: string;
  readonly id: string;
}

/** Every call blocks: tasks have a thread each, and the driver counts partitions synchronously. */
export interface FileSystem {
  absolute(path: string): string;
  /** Undefined if nothing is there. */
  status(path: string): FileStatus | undefined;
  list(folder: string): FileStatus[];
  /** The paths of the files and folders that match. */
  glob(pattern: string): string[];
  /** The hosts that store most of this part of a file. */
  hosts(path: string, start: number, end: number): string[];
  open(path: string): FileReader;
  /** Called on the driver, before any task writes. */
  stage(output: OutputLocation): StagedOutput;
  /** Called in a task. Fails once the output is committed or aborted. */
  createStaged(output: OutputLocation, name: string, attempt: number): FileWriter;
}

const fileSystemsByScheme = new Map<string, FileSystem>([["file", localFileSystem]]);

export function fileSystemFor(path: string): FileSystem {
  if (typeof path !== "string" || path === "") {
    const found = path === "" ? "an empty string" : String(path);
    throw new HeddleError("INVALID_PATH", `A path is needed, but it is ${found}.`, "Check the program's arguments.");
  }
  const scheme = /^([a-z][a-z\d+.-]+):\/\//i.exec(path)?.[1]?.toLowerCase() ?? "file";
  const fileSystem = fileSystemsByScheme.get(scheme);
  if (fileSystem) return fileSystem;
  const known = [...fileSystemsByScheme.keys()].map((name) => `${name}://`).join(", ");
  throw new HeddleError(
    "UNSUPPORTED_FILE_SYSTEM",
    `Heddle has no file system for ${scheme}:// URLs.`,
    `Use a plain path, or a URL that starts with ${known}.`,
  );
}
