import type { NodeReport } from "../../../common/wire/records.js";
import { actionFrom, commandParser, refuseExtraWords } from "../parser.js";
import { printJson, printTable } from "../print.js";
import { connect, queryFlags } from "../resource-manager-flags.js";

export async function run(args: readonly string[]): Promise<void> {
  const flags = commandParser("node", args).usage("Usage: heddle node list").options(queryFlags).parseSync();
  actionFrom("node", flags._[0], ["list"]);
  refuseExtraWords("node", flags._.slice(1));
  const nodes = await (await connect(flags)).listNodes();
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
}
