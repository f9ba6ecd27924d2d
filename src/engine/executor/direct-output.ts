import { writeSync } from "node:fs";
import { systemCode } from "../../common/errors/index.js";

const pause = new Int32Array(new SharedArrayBuffer(4));

/** A thread's output normally waits for its event loop, so a busy task would print late and a stopped one not at all. */
export function writeOutputDirectly(): void {
  for (const [fd, stream] of [process.stdout, process.stderr].entries()) {
    stream.write = (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
      writeFully(fd + 1, typeof chunk === "string" ? Buffer.from(chunk) : chunk);
      const done = rest.at(-1);
      if (typeof done === "function") process.nextTick(done);
      return true;
    };
  }
}

function writeFully(fd: number, bytes: Uint8Array): void {
  for (let done = 0; done < bytes.length; ) {
    try {
      done += writeSync(fd, bytes, done);
    } catch (error) {
      // Nobody is reading any more, which is no reason to fail the task.
      if (systemCode(error) !== "EAGAIN") return;
      Atomics.wait(pause, 0, 0, 1);
    }
  }
}
