import { size } from "../setting.js";

export const engineSettings = {
  "spark.memory.offHeap.size": size("0", "b", "Room in each executor for blocks persisted `OFF_HEAP`."),
} as const;
