import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { AppMaster } from "../../app-master/app-master.js";
import { attachDriver } from "../../app-master/drivers.js";
import { HeddleContainerService } from "../../app-master/heddle-container-service.js";
import { MASTER_PLAN_ENV, MasterPlan } from "../../app-master/protocol.js";
import { messageOf } from "../../common/errors/index.js";
import { ContainerEnv } from "../../common/wire/container-launch.js";

// A file of its own, because in cluster mode the container's stdout and stderr are the driver's.
const logFile = join(process.env[ContainerEnv.logDir] ?? ".", "app-master.log");
const log = (message: string): void => appendFileSync(logFile, `${new Date().toISOString()} ${message.trim()}\n`);

try {
  const { runtime, driver } = MasterPlan.parse(JSON.parse(process.env[MASTER_PLAN_ENV] ?? "null"));
  const service = new HeddleContainerService(process.env);
  const { finalStatus } = await new AppMaster({ service, runtime, driver: attachDriver(driver), log }).run();
  process.exit(finalStatus === "SUCCEEDED" ? 0 : 1);
} catch (error) {
  console.error(`The ApplicationMaster failed: ${messageOf(error)}`);
  process.exit(1);
}
