/** A random lineage over small integers, with the answer worked out apart from any scheduler. */

const MODULUS = 1_000_003;
const range = (length) => Array.from({ length }, (_, index) => index);

export function randomProgram(dice, hosts) {
  const rdds = [];
  const add = (name, numPartitions, dependencies, extra = {}) => {
    const storageLevel = { useMemory: dice.chance(0.2), useDisk: false, useOffHeap: false, replication: 1 };
    rdds.push({ id: rdds.length, name, callSite: "job.ts:1", numPartitions, dependencies, storageLevel, ...extra });
  };
  add("source", dice.between(2, 8), [], dice.chance(0.4) && { preferredHosts: (p) => [hosts[p % hosts.length]] });
  for (let left = dice.between(1, 4), shuffleId = 0; left > 0; left--) {
    const parent = rdds.at(-1);
    const parents = dice.chance(0.3) ? [parent, dice.pick(rdds)] : [parent];
    const shuffled = (each) => ({ kind: "shuffle", parent: each, shuffleId: shuffleId++ });
    if (dice.chance(0.3)) add("map", parent.numPartitions, [{ kind: "narrow", parent, parentPartitions: (p) => [p] }]);
    else add("join", dice.between(1, 6), parents.map(shuffled));
  }
  const jobs = range(dice.between(1, 3)).map((jobId) => ({
    jobId,
    rdd: jobId === 0 ? rdds.at(-1) : dice.pick(rdds),
    /** Submitted beside the job before it, or this long after that one's end. */
    pauseMs: dice.chance(0.3) ? undefined : dice.between(0, 6_000),
  }));
  return { rdds, jobs };
}

/** A partition's values depend on every input and on their order. `input` supplies parents and map outputs. */
export function compute(rdd, partition, input) {
  if (rdd.dependencies.length === 0) return [1, 2, 3].map((each) => 10 * partition + each);
  const read = ({ kind, parent, shuffleId }) =>
    kind === "narrow"
      ? input.partition(parent, partition)
      : range(parent.numPartitions).flatMap((mapIndex) =>
          input.mapOutput(parent, mapIndex, shuffleId).filter((value) => value % rdd.numPartitions === partition),
        );
  return rdd.dependencies.flatMap(read).map((value, index) => (31 * value + 7 * index + rdd.id) % MODULUS);
}

export function answerOf(rdd) {
  const known = new Map();
  const all = (each) => {
    if (!known.has(each)) {
      const partitions = range(each.numPartitions).map((index) =>
        compute(each, index, { partition, mapOutput: partition }),
      );
      known.set(each, partitions);
    }
    return known.get(each);
  };
  const partition = (each, index) => all(each)[index];
  return all(rdd);
}

/** What a task of this RDD may read: the RDDs of its stage, and the shuffles that feed them. */
export function stageOf(rdd) {
  const [first] = rdd.dependencies;
  if (first?.kind !== "narrow") return { rdds: [rdd], shuffleIds: rdd.dependencies.map((each) => each.shuffleId) };
  const { rdds, shuffleIds } = stageOf(first.parent);
  return { rdds: [rdd, ...rdds], shuffleIds };
}
