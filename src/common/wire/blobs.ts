/**
 * Files and folders as blobs. A file is its own bytes. A folder is one line of JSON that lists its files, followed by
 * their contents in that order; it holds no times, so the same content always has the same hash.
 */
import { createHash } from "node:crypto";
import { closeSync, openSync, readdirSync, readSync, statSync } from "node:fs";
import { join } from "node:path";
import { HeddleError, messageOf } from "../errors/index.js";
import type { LocalResource } from "./records.js";

export const FOLDER_FORMAT_VERSION = 1;
const CHUNK_BYTES = 1024 * 1024;

export interface PackedFile {
  readonly path: readonly string[];
  readonly size: number;
  readonly executable: boolean;
}

/** A file or a folder on this machine that containers should find under `name`. */
export interface Upload {
  readonly name: string;
  readonly path: string;
  /** The file is an archive, to be unpacked on the node. */
  readonly unpack?: boolean;
  /** For a folder: names directly inside it that are left out. */
  readonly exclude?: readonly string[];
}

export interface LocalBlob extends LocalResource {
  readonly size: number;
  content(): Iterable<Buffer>;
}

export function readBlob({ name, path, unpack, exclude = [] }: Upload): LocalBlob {
  try {
    const stats = statSync(path);
    if (!stats.isFile() && !stats.isDirectory()) throw new Error("it is neither a file nor a folder");
    const files = stats.isDirectory() ? listFiles(path, [], exclude) : undefined;
    const content = (): Iterable<Buffer> => (files ? packFolder(path, files) : readChunks(path, stats.size));
    const hash = createHash("sha256");
    let size = 0;
    for (const chunk of content()) {
      hash.update(chunk);
      size += chunk.length;
    }
    return { name, type: files ? "FOLDER" : unpack ? "ARCHIVE" : "FILE", hash: hash.digest("hex"), size, content };
  } catch (error) {
    const problem = `Cannot read ${path}: ${messageOf(error)}.`;
    throw new HeddleError("RESOURCE_UNREADABLE", problem, "Check the path and its permissions.");
  }
}

function listFiles(root: string, folder: readonly string[], exclude: readonly string[]): PackedFile[] {
  const names = readdirSync(join(root, ...folder)).filter((name) => !exclude.includes(name));
  return names.sort().flatMap((name) => {
    const path = [...folder, name];
    const stats = statSync(join(root, ...path));
    if (stats.isDirectory()) return listFiles(root, path, []);
    return stats.isFile() ? [{ path, size: stats.size, executable: (stats.mode & 0o100) !== 0 }] : [];
  });
}

function* packFolder(root: string, files: readonly PackedFile[]): Generator<Buffer> {
  yield Buffer.from(`${JSON.stringify({ version: FOLDER_FORMAT_VERSION, files })}\n`);
  for (const file of files) yield* readChunks(join(root, ...file.path), file.size);
}

function* readChunks(path: string, size: number): Generator<Buffer> {
  const fd = openSync(path, "r");
  try {
    for (let done = 0; done < size; ) {
      const chunk = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, size - done));
      const count = readSync(fd, chunk);
      if (count === 0) throw new Error(`${path} shrank while it was being read`);
      done += count;
      yield chunk.subarray(0, count);
    }
  } finally {
    closeSync(fd);
  }
}
