import { messageOf } from "../../common/errors/index.js";
import { runExecutorProcess } from "../../engine/executor/process.js";

try {
  await runExecutorProcess(process.env);
  process.exit(0);
} catch (error) {
  console.error(error instanceof Error ? error.message : messageOf(error));
  process.exit(1);
}
