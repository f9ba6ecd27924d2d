/** A model of an executor. Its tasks compute real values from the outputs and blocks that they can really reach. */
import { Process, sim } from "./kernel.js";
import { compute } from "./program.js";

const HEARTBEAT_MS = 10_000;

export class Executor {
  blocks = new Map();
  /** It crashed or was cut off by a fault, so its tasks may be blamed. */
  isToBlame = false;
  /** By slot. */
  #tasks = new Map();
  #socket;

  constructor(application, driver, node, executorId) {
    Object.assign(this, { application, driver, node, executorId });
    this.process = new Process(`${application.name}/exec ${executorId}`, node.machine);
    const isServed = application.config.get("spark.shuffle.service.enabled");
    this.outputs = isServed ? node.files.get(application.id) : new Map();
    this.server = isServed ? node.process : this.process;
    this.process.after(sim.dice.between(100, sim.dice.pick([500, 500, 5_000])), () => this.#connect());
  }

  crash(status) {
    this.isToBlame = true;
    this.application.truth.executorFailures++;
    this.process.exit(status);
  }

  disconnect() {
    this.isToBlame = true;
    this.#socket?.sever();
  }

  #connect() {
    const [ours, theirs] = sim.network.connect(this.process, this.driver.process);
    this.#socket = ours;
    ours.listen(
      (message) => (message.type === "launch" ? this.#launch(message) : this.#kill(message.taskId)),
      () => this.process.exit(0),
    );
    this.driver.accept(this, theirs);
    ours.send({ type: "register" });
    this.process.every(HEARTBEAT_MS, () => ours.send({ type: "heartbeat" }));
  }

  #launch(task) {
    if (this.#tasks.has(task.slot)) sim.violate("no over-commit", `task ${task.taskId} is put in a slot that is busy`);
    this.#tasks.set(task.slot, task);
    const ms = sim.dice.between(50, sim.dice.chance(0.1) ? 8_000 : 1_500);
    this.process.after(ms, () => this.#tasks.get(task.slot) === task && this.#end(task, this.#work(task)));
  }

  #kill(taskId) {
    for (const task of this.#tasks.values())
      if (task.taskId === taskId) this.#end(task, { outcome: { kind: "killed", reason: "as told" } });
  }

  #end({ taskId, slot }, ending) {
    this.#tasks.delete(slot);
    this.#socket.send({ type: "taskEnded", taskId, ...ending });
  }

  #work(task) {
    const { taskId, rddId, partition, shuffleId } = task;
    if (this.application.failsTask())
      return { outcome: { kind: "failed", error: { name: "Error", message: "The task threw." } } };
    try {
      const values = this.#partition(task, this.application.program.rdds[rddId], partition);
      if (shuffleId === undefined) return { outcome: { kind: "success" }, values };
      this.outputs.set(`${this.driver.number}/${taskId}`, values);
      return { outcome: { kind: "success" } };
    } catch (outcome) {
      if (outcome instanceof Error) throw outcome;
      return { outcome };
    }
  }

  #partition(task, rdd, partition) {
    const key = `${rdd.id}/${partition}`;
    const holders = [this, ...(task.holders[rdd.id] ?? []).map((id) => this.driver.executors.get(id))];
    const holder = holders.find((each) => each.blocks.has(key) && this.#reaches(each.process));
    if (holder) return holder.blocks.get(key);
    const values = compute(rdd, partition, {
      partition: (parent, index) => this.#partition(task, parent, index),
      mapOutput: (_, mapIndex, shuffleId) => this.#fetch(shuffleId, mapIndex, task.mapOutputs[shuffleId][mapIndex]),
    });
    if (rdd.storageLevel.useMemory) {
      this.blocks.set(key, values);
      this.#socket.send({ type: "blockUpdated", rddId: rdd.id, partition, slot: task.slot });
    }
    return values;
  }

  #fetch(shuffleId, mapIndex, output) {
    const writer = output && this.driver.executors.get(output.executorId);
    const values =
      writer && this.#reaches(writer.server) && writer.outputs.get(`${this.driver.number}/${output.taskId}`);
    if (values) return values;
    throw { kind: "fetchFailed", shuffleId, mapIndex, mapTaskId: output?.taskId ?? -1, message: "It is out of reach." };
  }

  #reaches({ alive, isFrozen, machine }) {
    const here = this.node.machine;
    return alive && !isFrozen && (machine === here || Math.max(machine.cutUntil, here.cutUntil) <= sim.now);
  }
}
