// How fast the scheduler core places containers: `npx tsx bench/scheduler.ts`. docs/performance.md has the figures.
import { Config } from "../src/common/config/config.js";
import type { Allocation } from "../src/common/wire/records.js";
import { createScheduler } from "../src/resource-manager/core/create-scheduler.js";
import { coreOptions } from "../src/resource-manager/core/options.js";
import { ResourceManagerCore } from "../src/resource-manager/core/resource-manager-core.js";
import { schedulerConfigOf } from "../src/resource-manager/core/scheduler-settings.js";

const APPLICATIONS = 1000;
const PLACEMENTS = 300_000;
const QUEUES = Array.from({ length: 10 }, (_, index) => `q${index}`);
const NODE = { memoryMb: 65_536, vcores: 16 };
const SIZES = [2048, 4096, 8192].map((memoryMb, index) => ({ memoryMb, vcores: index === 2 ? 2 : 1 }));

const SETTINGS: Record<string, Record<string, string>> = {
  fifo: {},
  capacity: Object.fromEntries([
    ["yarn.scheduler.capacity.root.queues", QUEUES.join()],
    ["yarn.scheduler.capacity.maximum-am-resource-percent", "0.5"],
    ...QUEUES.map((name) => [`yarn.scheduler.capacity.root.${name}.capacity`, "10"]),
    ...QUEUES.map((name) => [`yarn.scheduler.capacity.root.${name}.user-limit-factor`, "-1"]),
  ]),
  fair: { "yarn.resourcemanager.scheduler.class": "fair" },
};

/**
 * Every application always wants more. All of a node's workers end at once, node after node, and their room is given
 * out again. The time is that of the whole core: ending containers, placing them, and handing them over.
 */
function measure(settings: Record<string, string>, nodes: number): number {
  const config = new Config(settings);
  const core = new ResourceManagerCore(coreOptions(config, 1), createScheduler(schedulerConfigOf(config)));
  const workers = new Map<string, Allocation[]>();
  for (let index = 0; index < nodes; index++) {
    const host = `node${index}`;
    workers.set(host, []);
    core.nodes.register({ nodeId: host, instance: "1", host, url: `http://${host}`, capacity: NODE }, 0);
  }
  const master = { resource: { memoryMb: 512, vcores: 1 }, launch: { command: ["x"], environment: {}, resources: [] } };
  const responseIds = new Map<string, number>();
  for (let index = 0; index < APPLICATIONS; index++) {
    const id = core.clients.newApplication();
    core.clients.submit(id, { name: "bench", user: `user${index % 50}`, queue: QUEUES[index % 10]!, master }, 0);
    const { attemptId } = core.clients.report(id, 0).attempts[0]!;
    core.masters.register(attemptId, undefined, 0);
    responseIds.set(attemptId, 0);
  }
  const allocate = (attemptId: string, resource?: Allocation["resource"]): number => {
    const asks = resource ? [{ priority: 1, requestId: 0, resource, count: 1e6 }] : [];
    const response = core.masters.allocate(
      attemptId,
      { responseId: responseIds.get(attemptId)!, asks, release: [] },
      0,
    );
    responseIds.set(attemptId, response.responseId);
    for (const container of response.allocated) workers.get(container.nodeId)!.push(container);
    return response.allocated.length;
  };
  for (const [index, attemptId] of [...responseIds.keys()].entries()) allocate(attemptId, SIZES[index % SIZES.length]);

  const churn = (wanted: number): number => {
    let placed = 0;
    while (placed < wanted) {
      for (const [nodeId, held] of workers) {
        const completed = held.splice(0).map(({ containerId }) => ({ containerId, exitStatus: 0, diagnostics: "" }));
        core.nodes.report({ nodeId, instance: "1", started: [], completed }, 0);
        const told = new Set(core.takeCommands().flatMap((one) => (one.type === "news" ? one.attemptId : [])));
        for (const attemptId of told) placed += allocate(attemptId);
        if (placed >= wanted) break;
      }
    }
    return placed;
  };
  // The first application to ask took everything. One turn of the cluster shares it out.
  churn(nodes * NODE.vcores);
  const before = process.cpuUsage();
  const placed = churn(PLACEMENTS);
  const { user, system } = process.cpuUsage(before);
  return (user + system) / placed;
}

console.log("| Scheduler | Nodes | Containers a CPU second | µs each |\n| --- | --- | --- | --- |");
for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SETTINGS)) {
  for (const nodes of [1000, 10_000]) {
    const micros = measure(SETTINGS[name]!, nodes);
    console.log(`| ${name} | ${nodes} | ${Math.round(1e6 / micros)} | ${micros.toFixed(1)} |`);
  }
}
