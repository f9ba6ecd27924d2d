import { duration } from "../../../common/config/setting.js";
import type { NodeReport } from "../../../common/wire/records.js";
import { numberFrom } from "../daemon-flags.js";
import { actionFrom, commandParser, refuseExtraWords, usageError, valueFlag } from "../parser.js";
import { printJson, printTable } from "../print.js";
import { connect, queryFlags } from "../resource-manager-flags.js";

export async function run(args: readonly string[]): Promise<void> {
  const flags = commandParser("node", args)
    .usage(
      "Usage: heddle node list\n       heddle node decommission NODE [--timeout 10m]\n       heddle node recommission NODE" +
        "\n\nNODE is a node's id, or a host for all of its nodes.",
    )
    .options({
      timeout: valueFlag("How long the node may wait for its applications, or `never` (default: the cluster's, 1h)"),
      ...queryFlags,
    })
    .parseSync();
  const action = actionFrom("node", flags._[0], ["list", "decommission", "recommission"]);
  refuseExtraWords("node", flags._.slice(action === "list" ? 1 : 2));
  if (action !== "list" && flags._[1] === undefined) throw usageError("node", "No node was named.");
  if (action !== "decommission" && flags.timeout !== undefined)
    throw usageError("node", "--timeout goes only with decommission.");
  const timeoutMs = flags.timeout === "never" ? -1 : numberFrom("timeout", flags.timeout, duration(undefined, "s", ""));
  const client = await connect(flags);
  const nodes = await {
    list: () => client.listNodes(),
    decommission: () => client.decommission(String(flags._[1]), timeoutMs),
    recommission: () => client.recommission(String(flags._[1])),
  }[action]();
  if (flags.json) printJson(nodes);
  else printNodes(nodes);
}

export function printNodes(nodes: readonly NodeReport[]): void {
  printTable([
    ["NODE", "STATE", "CONTAINERS", "CORES USED", "MEMORY USED"],
    ...nodes.map(({ nodeId, state, containers, used, capacity }) => [
      nodeId,
      state,
      containers,
      `${used.vcores} of ${capacity.vcores}`,
      `${used.memoryMb} of ${capacity.memoryMb} MB`,
    ]),
  ]);
  for (const { nodeId, healthReport } of nodes)
    if (healthReport) console.log(`\n${nodeId} is unhealthy. ${healthReport}`);
}
