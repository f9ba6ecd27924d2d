import { addressTowards, LOOPBACK } from "../../common/addresses.js";
import type { Cluster } from "./deployment.js";

/**
 * The address at which the cluster's nodes can reach this machine: the one from which it reaches the ResourceManager,
 * or, where that runs here, a node elsewhere. Loopback if the whole cluster is on it.
 */
export async function driverAddress({ endpoint, stop }: Cluster): Promise<string> {
  const isEmbedded = stop !== undefined;
  if (isEmbedded) return LOOPBACK;
  const towardsManager = await addressTowards(new URL(endpoint.url).hostname);
  if (towardsManager) return towardsManager;
  const client = new (await import("../../common/wire/resource-manager-client.js")).ResourceManagerClient(endpoint);
  const nodes = await client.listNodes().finally(() => client.close());
  for (const host of new Set(nodes.filter(({ state }) => state === "RUNNING").map((node) => node.host))) {
    const address = await addressTowards(host);
    if (address) return address;
  }
  return LOOPBACK;
}
