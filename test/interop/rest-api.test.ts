import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { eventually, startDaemons } from "../support/daemons.js";
import { codeOf } from "../support/manual.js";
import { restClient } from "../support/rest.js";
import { scratchFolder } from "../support/scratch.js";
import { hasHadoop, siteXml, startHadoop } from "./support/hadoop.js";
import { hasSpark, runPySpark } from "./support/spark.js";

const SCHEDULERS = { capacity: "capacity.CapacityScheduler", fair: "fair.FairScheduler", fifo: "fifo.FifoScheduler" };
const QUEUES = Object.fromEntries(
  Object.entries({
    queues: "default,team",
    "default.capacity": 75,
    "team.capacity": 25,
    "team.queues": "etl",
    "team.etl.capacity": 100,
  }).map(([key, value]) => [`yarn.scheduler.capacity.root.${key}`, value]),
);

/** One configuration, as files for Hadoop and as a running Heddle. */
async function configure(kind) {
  const folder = scratchFolder();
  const allocations = join(folder, "fair-scheduler.xml");
  writeFileSync(
    allocations,
    '<allocations><queue name="default"/><queue name="team"><queue name="etl"/></queue></allocations>',
  );
  const site = {
    "yarn.resourcemanager.scheduler.class": `org.apache.hadoop.yarn.server.resourcemanager.scheduler.${SCHEDULERS[kind]}`,
    "yarn.scheduler.fair.allocation.file": allocations,
  };
  const files = { "yarn-site.xml": site, "capacity-scheduler.xml": QUEUES };
  for (const [name, properties] of Object.entries(files)) writeFileSync(join(folder, name), siteXml(properties));
  const heddle = await startDaemons({ "heddle.resourcemanager.confDir": folder });
  onTestFinished(heddle.stop);
  return { files, heddle };
}

const PYTHON = `
import json, sys
from yarn_api_client import ResourceManager
rm = ResourceManager([sys.argv[1]], auth=("ada", sys.argv[2]))
app = rm.cluster_new_application().data["application-id"]
rm.cluster_submit_application({"application-id": app, "resource": {"memory": 128, "vCores": 1},
    "am-container-spec": {"commands": {"command": "sleep 600"}}})
rm.cluster_change_application_queue(app, "etl")
listed = rm.cluster_applications(states=["ACCEPTED", "RUNNING"]).data["apps"]["app"]
rm.cluster_application_kill(app)
print(json.dumps({
    "nodes": [node["state"] for node in rm.cluster_nodes().data["nodes"]["node"]],
    "share": rm.cluster_queue_partition(rm.cluster_scheduler_queue("etl"), "")["absoluteCapacity"],
    "listed": [[one["id"] == app, one["user"], one["queue"]] for one in listed],
    "state": rm.cluster_application_state(app).data["state"]}))
`;

test.skipIf(!hasSpark)("yarn-api-client lists nodes, queues and applications, submits one and kills it", async () => {
  const { heddle } = await configure("capacity");
  const { stdout } = await runPySpark(PYTHON, [heddle.manager.url, heddle.token]);
  expect(JSON.parse(stdout)).toEqual({
    nodes: ["RUNNING"],
    share: 25,
    listed: [[true, "ada", "root.team.etl"]],
    state: "KILLED",
  });
});

test.skipIf(!hasSpark)("the manual's Python runs its command", async () => {
  const { heddle } = await configure("capacity");
  for (const code of codeOf("restClient")) {
    const onOwnCluster = code.replace(/"https?:[^"]*"/g, "sys.argv[1]");
    const program = `import sys\ntoken = sys.argv[2]\n${onOwnCluster}print(app)`;
    const id = (await runPySpark(program, [heddle.manager.url, heddle.token])).stdout.trim();
    const { attempts } = await heddle.until(await heddle.client.getApplication(id), (app) => app.attempts[0]?.master);
    expect(await heddle.firstLine(attempts[0].master.containerId)).toBe("hello");
  }
});

/** Every key of a value, as "path: type". */
function shapeOf(value, path) {
  if (Array.isArray(value)) return value.flatMap((item) => shapeOf(item, `${path}[]`));
  const inside = typeof value === "object" ? Object.entries(value ?? {}) : [];
  return [`${path}: ${typeof value}`, ...inside.flatMap(([key, item]) => shapeOf(item, `${path}.${key}`))];
}

/** The statuses and shapes that one application's life is answered with. */
async function tour(api) {
  const id = await api.submit("sleep 60", { queue: "default" });
  const attempt = `/apps/${id}/appattempts/${id.replace("application", "appattempt")}_000001`;
  const container = `${attempt}/containers/${id.replace("application", "container")}_01_000001`;
  await eventually(async () => (await api.call("GET", container)).body.container?.containerState).toBe("RUNNING");
  const [node] = (await api.get("/nodes")).nodes.node;
  const paths = [
    ...["", "/info", "/metrics", "/scheduler", "/apps", "/appstatistics", "/nodes", `/nodes/${node.id}`],
    ...["", "/appattempts", "/state", "/queue", "/priority"].map((rest) => `/apps/${id}${rest}`),
    ...[`${attempt}/containers`, container, "/apps?user=nobody", "/nodes?states=LOST"],
    ...["/apps/x", "/apps/application_1_0001", "/apps?limit=0", "/nodes/a:1"],
  ];
  const calls = [
    ...paths.map((path) => ["GET", path]),
    ["POST", "/apps/new-application"],
    ["PUT", `/apps/${id}/state`, { state: "KILLED" }],
  ];
  const shapes = [];
  for (const [method, path, sent] of calls) {
    const { status, body } = await api.call(method, path, sent);
    shapes.push(...shapeOf(body, `${method} ${path.replace(node.id, "NODE").replace(/_\d{13}/g, "")} ${status} `));
  }
  return shapes;
}

test.skipIf(!hasHadoop).each(Object.keys(SCHEDULERS))(
  "each status, key and type is Hadoop's, under %s",
  async (kind) => {
    const { files, heddle } = await configure(kind);
    const hadoop = await startHadoop(files);
    onTestFinished(hadoop.stop);
    const theirs = new Set(await tour(restClient(hadoop.url)));
    const ours = await tour(restClient(heddle.manager.url, heddle.token));
    expect(ours.length).toBeGreaterThan(200);
    expect(ours.filter((key) => !theirs.has(key))).toEqual([]);
  },
);
