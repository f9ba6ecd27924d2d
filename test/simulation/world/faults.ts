/** What can be done to the world. Each returns what it hit, or nothing if there was no such thing at the time. */
import { sim } from "./kernel.js";

const SIGKILL = 137;

function onOne(candidates, act) {
  return (world, ms) => {
    const victim = sim.dice.pick(candidates(world).filter((each) => each?.process.alive));
    if (victim) act(victim, ms, world);
    return victim?.process.name;
  };
}

const executors = (world) => world.applications.flatMap((each) => each.executors);
const masters = (world) => world.applications.map((each) => each.master);
/** Any other is joined to its driver by a pipe. */
const remoteMasters = (world) => masters(world).filter((each) => each?.application.mode === "yarn client");
const nodes = (world) => world.nodes;
const resourceManager = (world) => [world.resourceManager];
const freeze = ({ process }, ms) => process.freeze(ms);

function crashAndRestart(daemon, ms) {
  daemon.process.exit(SIGKILL);
  sim.outside.after(ms, () => daemon.start());
}

export const FAULTS = {
  "executor crash": onOne(executors, (executor) => executor.crash(sim.dice.pick([1, SIGKILL]))),
  "executor freeze": onOne(executors, freeze),
  "executor disconnection": onOne(executors, (executor) => executor.disconnect()),
  "ApplicationMaster crash": onOne(masters, ({ process }) => process.exit(SIGKILL)),
  "ApplicationMaster freeze": onOne(masters, freeze),
  "ApplicationMaster disconnection": onOne(remoteMasters, (master) => master.disconnect()),
  "ResourceManager crash": onOne(resourceManager, crashAndRestart),
  "ResourceManager freeze": onOne(resourceManager, freeze),
  "node crash": onOne(nodes, crashAndRestart),
  "node freeze": onOne(nodes, freeze),
  "node partition": onOne(nodes, ({ machine }, ms) => {
    machine.cutUntil = Math.max(machine.cutUntil, sim.now + ms);
  }),
  // Only ever the first, so that somewhere is left to run.
  "node decommission": onOne(
    (world) => (world.resourceManager.process.alive ? world.nodes.slice(0, 1) : []),
    (node, ms, world) => world.resourceManager.decommission(node.nodeId, ms),
  ),
};
