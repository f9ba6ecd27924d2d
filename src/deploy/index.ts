import { launcher } from "../driver/launcher.js";
import { createManager } from "./masters.js";

launcher.createManager ??= createManager;

export { type ErrorCode, HeddleError } from "../common/errors/index.js";
export { SparkConf } from "../driver/spark-conf.js";
export { SparkContext, type SparkContextOptions, type TextFileOptions } from "../driver/spark-context.js";
export { StatCounter } from "../engine/operators/statistics.js";
export { HashPartitioner, Partitioner, type Partitions } from "../engine/rdd/partitioner.js";
export { RangePartitioner } from "../engine/rdd/range-partitioner.js";
export { RDD } from "../engine/rdd/rdd.js";
export type { Comparator, Pair } from "../engine/rdd/types.js";
export { Accumulator, type AccumulatorOptions } from "../engine/shared/accumulator.js";
export { Broadcast } from "../engine/shared/broadcast.js";
export { SparkFiles } from "../engine/shared/spark-files.js";
export { TaskContext } from "../engine/shared/task-context.js";
export { StorageLevel } from "../engine/storage/storage-level.js";
