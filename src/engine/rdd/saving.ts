import type { Input } from "../compute/plan.js";
import type { BatchSink } from "../io/sink.js";
import { textFileSink } from "../io/text-sink.js";
import { writePartition } from "../operators/partition-actions.js";
import { RddBase } from "./base.js";

/** The actions that write an RDD out. Each makes a new folder of `part-00000`…, which appears whole or not at all. */
export abstract class RddSaving<T> extends RddBase<T> {
  /** A line for each record. Arrays and objects become JSON. */
  async saveAsTextFile(path: string, options?: { compression?: "gzip" }): Promise<void> {
    await this.saveAs("saveAsTextFile", textFileSink(path, options));
  }

  /** @internal */
  protected async saveAs<R>(name: string, sink: BatchSink<T, R>): Promise<void> {
    const action = this.node.host.beginAction(name);
    const { open } = sink;
    const begun = sink.begin();
    // Not awaited without need, so that the job captures its variables within this call.
    if (begun) await begun;
    try {
      await sink.commit(
        await action.run(this.node, (input: Input<T>, partition, task) => writePartition(input, partition, task, open)),
      );
    } catch (error) {
      await sink.abort();
      throw error;
    }
  }
}
