import { closeSync, fstatSync, mkdirSync, openSync, renameSync, rmSync, writeSync } from "node:fs";
import { dirname } from "node:path";
import { readExactly } from "../../common/shuffle-files.js";
import type { ByteRange } from "../records/frames.js";

const WRITE_BUFFER_BYTES = 256 * 1024;

/** An append-only file that touches the disk only once it outgrows its buffer. */
export class ScratchFile implements ByteRange {
  length = 0;
  #pending: Uint8Array[] = [];
  #pendingBytes = 0;
  #fd: number | undefined;

  constructor(
    private readonly path: string,
    private readonly bufferBytes = WRITE_BUFFER_BYTES,
  ) {}

  append(bytes: Uint8Array): void {
    this.#pending.push(bytes);
    this.#pendingBytes += bytes.length;
    this.length += bytes.length;
    if (this.#pendingBytes > this.bufferBytes) this.#flush();
  }

  read(offset: number, length: number): Uint8Array {
    if (this.#fd === undefined) {
      if (this.#pending.length !== 1) this.#pending = [Buffer.concat(this.#pending)];
      return this.#pending[0]!.subarray(offset, offset + length);
    }
    if (this.#pendingBytes > 0) this.#flush();
    return readExactly(this.#fd, offset, length);
  }

  /** Gives the finished file its lasting name, so that no reader ever sees half of it. */
  keepAs(path: string): void {
    this.#flush();
    closeSync(this.#fd!);
    this.#fd = undefined;
    mkdirSync(dirname(path), { recursive: true });
    renameSync(this.path, path);
  }

  discard(): void {
    this.#pending = [];
    if (this.#fd === undefined) return;
    closeSync(this.#fd);
    this.#fd = undefined;
    rmSync(this.path, { force: true });
  }

  #flush(): void {
    if (this.#fd === undefined) {
      mkdirSync(dirname(this.path), { recursive: true });
      this.#fd = openSync(this.path, "w+");
    }
    const bytes = this.#pending.length === 1 ? this.#pending[0]! : Buffer.concat(this.#pending);
    for (let done = 0; done < bytes.length; ) done += writeSync(this.#fd, bytes, done);
    this.#pending = [];
    this.#pendingBytes = 0;
  }
}

export function slice(source: ByteRange, start: number, length: number): ByteRange {
  return { length, read: (offset, count) => source.read(start + offset, count) };
}

export function wholeFile(fd: number): ByteRange {
  return { length: fstatSync(fd).size, read: (offset, length) => readExactly(fd, offset, length) };
}
