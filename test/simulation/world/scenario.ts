/** Everything that a seed decides before the run: the cluster, the applications and the faults. */
import { FAULTS } from "./faults.js";
import { randomProgram } from "./program.js";

/** Faults begin before this time. */
export const STORM_MS = 25_000;

const MODES = ["yarn client", "yarn client", "yarn cluster", "spark", "mesos"];

const PREEMPTING_QUEUES = {
  "yarn.scheduler.capacity.root.queues": "a,b",
  "yarn.scheduler.capacity.root.a.capacity": 30,
  "yarn.scheduler.capacity.root.b.capacity": 70,
  "yarn.scheduler.capacity.root.a.user-limit-factor": 10,
  "yarn.scheduler.capacity.root.b.user-limit-factor": 10,
  "yarn.scheduler.capacity.maximum-am-resource-percent": 1,
  "yarn.resourcemanager.scheduler.monitor.enable": true,
  "yarn.resourcemanager.monitor.capacity.preemption.monitoring_interval": 1000,
  "yarn.resourcemanager.monitor.capacity.preemption.max_wait_before_kill": 1000,
  "yarn.resourcemanager.monitor.capacity.preemption.total_preemption_per_round": 1,
  "yarn.resourcemanager.monitor.capacity.preemption.natural_termination_factor": 1,
};

export function randomScenario(dice) {
  const isShared = dice.chance(0.2);
  // Two ApplicationMasters on the last node would leave no room for an executor.
  const nodes = Array.from({ length: isShared ? 3 : dice.between(2, 3) }, (_, index) => ({
    host: `node${index + 1}`,
    capacity: { memoryMb: dice.pick([4096, 6144]), vcores: dice.between(3, 4) },
  }));
  const hosts = nodes.map(({ host }) => host);
  const preempts = isShared && dice.chance(0.6);
  const applications = (isShared ? ["a", "b"] : ["a"]).map((name, index) => ({
    name,
    mode: dice.pick(MODES),
    submitAt: index === 0 ? 100 : dice.between(100, 8_000),
    taskFailureRate: dice.pick([0, 0, 0, 0.05, 0.2]),
    settings: { ...applicationSettings(dice, preempts && index === 0), ...(preempts && { "spark.yarn.queue": name }) },
    program: randomProgram(dice, hosts),
  }));
  const settings = {
    "yarn.nm.liveness-monitor.expiry-interval-ms": dice.pick([15_000, 30_000]),
    "yarn.am.liveness-monitor.expiry-interval-ms": dice.pick([30_000, 60_000]),
    "yarn.resourcemanager.am.max-attempts": dice.pick([2, 4]),
    ...(preempts ? PREEMPTING_QUEUES : { "yarn.resourcemanager.scheduler.class": dice.pick(["fifo", "fair"]) }),
  };

  // Each schedule leaves most kinds out, so that the rest are not drowned by them.
  const kinds = Array.from({ length: dice.between(1, 3) }, () => dice.pick(Object.keys(FAULTS)));
  const faults = Array.from({ length: dice.between(1, 6) }, () => ({
    kind: dice.pick(kinds),
    at: dice.between(200, dice.pick([STORM_MS / 3, STORM_MS])),
    ms: dice.between(100, dice.pick([2_000, 10_000, 45_000])),
  }));
  const rate = () => dice.pick([0, 0, 0.03, 0.15]);
  const weather = { dropped: rate(), repeated: rate(), delayed: rate(), until: STORM_MS };
  return { nodes, settings, applications, faults, weather };
}

function applicationSettings(dice, isGreedy) {
  const dynamic = {
    "spark.dynamicAllocation.enabled": true,
    "spark.dynamicAllocation.minExecutors": dice.pick([0, 0, 1]),
    "spark.dynamicAllocation.maxExecutors": dice.between(2, 6),
    "spark.dynamicAllocation.executorIdleTimeout": dice.pick(["1s", "4s"]),
    "heddle.dynamicAllocation.policy": dice.pick(["spark", "spark", "adaptive"]),
  };
  return {
    ...(!isGreedy && dice.chance(0.7) ? dynamic : { "spark.executor.instances": isGreedy ? 8 : dice.between(1, 4) }),
    "spark.executor.cores": dice.between(1, 2),
    "spark.shuffle.service.enabled": dice.chance(0.6),
    "spark.task.maxFailures": dice.pick([1, 4, 4, 4]),
    "spark.speculation": dice.chance(0.3),
    "spark.speculation.quantile": 0.5,
    "spark.speculation.multiplier": 1.5,
    "spark.speculation.interval": "500ms",
    "spark.excludeOnFailure.enabled": dice.chance(0.2),
    "spark.excludeOnFailure.timeout": "30s",
    "spark.network.timeout": "30s",
  };
}
