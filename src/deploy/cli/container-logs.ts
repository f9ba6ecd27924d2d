import { createReadStream, existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { warn } from "../../common/console.js";
import { isHeddleError, messageOf } from "../../common/errors/index.js";
import type { Endpoint } from "../../common/http/client.js";
import { heddleHome } from "../../common/runtime.js";
import { CONTAINER_ID } from "../../common/wire/ids.js";
import { NodeLogClient } from "../../common/wire/node-manager-client.js";
import { ResourceManagerClient } from "../../common/wire/resource-manager-client.js";

export interface ContainerLog {
  readonly containerId: string;
  readonly name: string;
  read(): AsyncIterable<Buffer>;
}

/** From the nodes that ran the application. Empty if the ResourceManager does not know it. */
export async function logsOnNodes(endpoint: Endpoint, applicationId: string): Promise<ContainerLog[]> {
  const client = new ResourceManagerClient(endpoint);
  try {
    await client.getApplication(applicationId);
  } catch (error) {
    if (isHeddleError(error, "NOT_FOUND")) return [];
    throw error;
  }
  // Every node is asked, because the ResourceManager remembers only an application's latest containers.
  const nodes = (await client.listNodes()).filter(({ state }) => state === "RUNNING");
  const perNode = nodes.map(async ({ url }) => {
    const node = new NodeLogClient({ url, token: endpoint.token });
    const containers = await node.list(applicationId).catch((error) => {
      warn(`Logs may be missing. ${messageOf(error)}`);
      return [];
    });
    return containers.flatMap(({ containerId, files }) =>
      files.map(({ name }) => ({ containerId, name, read: () => node.read(containerId, name) })),
    );
  });
  return (await Promise.all(perNode)).flat();
}

/** What this machine's nodes left in HEDDLE_HOME. These outlive their cluster, an embedded one too. */
export function logsAtHome(applicationId: string): ContainerLog[] {
  const folder = join(heddleHome(), "logs", applicationId);
  const containerIds = existsSync(folder) ? readdirSync(folder).filter((name) => CONTAINER_ID.test(name)) : [];
  return containerIds.flatMap((containerId) =>
    readdirSync(join(folder, containerId), { withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map(({ name }) => ({ containerId, name, read: () => createReadStream(join(folder, containerId, name)) })),
  );
}
