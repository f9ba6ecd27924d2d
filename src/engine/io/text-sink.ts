import { randomUUID } from "node:crypto";
import { gzipSync } from "node:zlib";
import { HeddleError, invariant } from "../../common/errors/index.js";
import { registerRuntime } from "../closure/runtime-values.js";
import { fileSystemFor, type OutputLocation, type StagedOutput } from "./file-system.js";
import { recordText } from "./record-text.js";
import type { BatchSink, BatchWriter, OutputMetrics, SinkTask } from "./sink.js";

/** Characters gathered before a write. With gzip each write is one member, and members concatenate. */
const WRITE_SIZE = 256 * 1024;

export interface TextSinkOptions {
  readonly compression?: "gzip";
}

export type PartReceipt = [name: string, staged: string];

/** A new folder of `part-00000`… with a line for each record, and `_SUCCESS`. It appears whole or not at all. */
export function textFileSink(path: string, { compression }: TextSinkOptions = {}): BatchSink<unknown, PartReceipt> {
  if (compression !== undefined && compression !== "gzip") {
    const problem = `"${compression}" is not a compression that Heddle can write.`;
    throw new HeddleError("OUTPUT_FAILED", problem, 'Use "gzip", or leave the option out.');
  }
  const fileSystem = fileSystemFor(path);
  const output: OutputLocation = { folder: fileSystem.absolute(path), id: randomUUID() };
  const gzip = compression === "gzip";
  let staged: StagedOutput | undefined;
  return {
    begin(): void {
      staged = fileSystem.stage(output);
    },
    open: (task, metrics) => openTextPart(output, gzip, task, metrics),
    commit(receipts: PartReceipt[]): void {
      invariant(staged, "output begins before it is committed");
      staged.commit(new Map(receipts));
    },
    abort: () => staged?.abort(),
  };
}

function openTextPart(
  output: OutputLocation,
  gzip: boolean,
  task: SinkTask,
  metrics: OutputMetrics,
): BatchWriter<unknown, PartReceipt> {
  const name = `part-${String(task.partition).padStart(5, "0")}${gzip ? ".gz" : ""}`;
  const file = fileSystemFor(output.folder).createStaged(output, name, task.taskId);
  let text = "";
  const flush = (): void => {
    const bytes = gzip ? gzipSync(text) : Buffer.from(text);
    text = "";
    file.write(bytes);
    metrics.outputBytes += bytes.length;
  };
  return {
    write(batch: unknown[]): void {
      for (const record of batch) {
        text += `${recordText(record)}\n`;
        if (text.length >= WRITE_SIZE) flush();
      }
    },
    close(): PartReceipt {
      flush();
      return [name, file.close()];
    },
    abort: () => file.abort(),
  };
}

registerRuntime({ openTextPart });
