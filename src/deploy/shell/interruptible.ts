/** Synchronous code that SIGINT can end, even if it never yields. */
import { writeSync } from "node:fs";
import { runInThisContext } from "node:vm";
import { systemCode } from "../../common/errors/index.js";

const KEY = "heddle.shell";
const FULL_PIPE_PAUSE_MS = 1;
const neverSignalled = new Int32Array(new SharedArrayBuffer(4));
let isRunning = false;

/** Throws ERR_SCRIPT_EXECUTION_INTERRUPTED if the signal comes. */
export function runInterruptibly<T>(work: () => T): T {
  Reflect.set(globalThis, Symbol.for(KEY), work);
  isRunning = true;
  try {
    return runInThisContext(`globalThis[Symbol.for("${KEY}")]()`, { breakOnSigint: true, filename: import.meta.url });
  } finally {
    isRunning = false;
    Reflect.deleteProperty(globalThis, Symbol.for(KEY));
  }
}

/**
 * An interrupt runs no `finally`, so a stream that it catches in `write` would wait for ever for that write to end.
 * While one can strike, output goes straight to the file descriptor, which has no such state.
 */
export function protectOutput(stream: NodeJS.WriteStream & { fd: number }): void {
  const write = stream.write.bind(stream) as (...args: unknown[]) => boolean;
  stream.write = (chunk: unknown, ...rest: unknown[]): boolean => {
    const encoding = rest.find((each) => typeof each === "string") as BufferEncoding | undefined;
    const mayGoDirect = isRunning && stream.writableLength === 0;
    const bytes = mayGoDirect && typeof chunk === "string" ? Buffer.from(chunk, encoding) : chunk;
    if (!mayGoDirect || !(bytes instanceof Uint8Array) || !writeAll(stream.fd, bytes)) return write(chunk, ...rest);
    const callback = rest.at(-1);
    if (typeof callback === "function") process.nextTick(callback, null);
    return true;
  };
}

/** Waits for a slow reader as a blocking write would. False on an error, which the stream then meets and reports. */
function writeAll(fd: number, bytes: Uint8Array): boolean {
  for (let at = 0; at < bytes.length; ) {
    try {
      at += writeSync(fd, bytes, at);
    } catch (error) {
      if (systemCode(error) !== "EAGAIN") return false;
      Atomics.wait(neverSignalled, 0, 0, FULL_PIPE_PAUSE_MS);
    }
  }
  return true;
}
