import { messageOf } from "../../common/errors/index.js";
import { runExecutorProcess } from "../../engine/executor/process.js";

try {
  process.exit(await runExecutorProcess(process.env));
} catch (error) {
  console.error(error instanceof Error ? error.message : messageOf(error));
  process.exit(1);
}
