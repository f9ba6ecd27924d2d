import { ask, Harness, size } from "../harness.js";

export const GB = 1024;

const SETTINGS = {
  weight: 1,
  maxRunningApplications: Infinity,
  maxMasterShare: Infinity,
  policy: "fair",
  minShareTimeoutMs: Infinity,
  fairShareTimeoutMs: Infinity,
  fairShareThreshold: 0.5,
  preemptable: true,
};

export const queue = (name, settings = {}, children = []) => ({ ...SETTINGS, name, ...settings, children });

export const fair = (children, { root = {}, undeclared = false, ...rest } = {}) => ({
  kind: "fair",
  root: queue("root", root, children),
  undeclared: undeclared ? SETTINGS : undefined,
  userAsDefaultQueue: false,
  userMaxApplications: { byUser: {}, otherwise: Infinity },
  locality: { nodeMs: 0, rackMs: 0 },
  ...rest,
});

/** Containers are of 1 GB and one core unless said otherwise, and so are ApplicationMasters. */
export class FairCluster extends Harness {
  constructor(config, nodes = {}, settings = {}) {
    super(nodes, settings);
    this.core.reconfigure(config, 0);
  }

  start(queue, workers = 0, resource = size(GB), rest = {}) {
    const id = this.run(size(GB), { queue, ...rest });
    this.want(id, workers, resource);
    return id;
  }

  /** Asks for more workers, and starts those that are granted. */
  want(id, workers, resource = size(GB)) {
    this.launch(this.allocate(id, { asks: [ask(workers, resource)] }));
  }

  launch({ allocated }) {
    for (const { nodeId, containerId } of allocated) this.status(nodeId, [containerId], []);
  }

  /** An application whose ApplicationMaster runs elsewhere and takes no room. */
  unmanaged(queue, workers, resource = size(GB), rest = {}) {
    const id = this.core.clients.newApplication();
    this.core.clients.submit(id, { name: "n", user: "u", queue, ...rest }, this.now);
    this.core.masters.register(this.attempt(id), undefined, this.now);
    this.want(id, workers, resource);
    return id;
  }

  kill(id) {
    this.core.clients.kill(id, "", this.now);
    this.obey();
  }

  holds(...ids) {
    return ids.map((id) => this.report(id).liveContainers);
  }

  queue(path) {
    return this.core.queues().find((report) => report.path === path);
  }
}
