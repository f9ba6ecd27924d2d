/** Stands in for these globals throughout the bundle. A timer belongs to the process that sets it. */
import { sim } from "../world/kernel.js";

class Timer {
  isSet = true;

  unref() {
    return this;
  }

  ref() {
    return this;
  }
}

export function setTimeout(action, ms = 0) {
  const timer = new Timer();
  sim.current.after(ms, () => timer.isSet && action());
  return timer;
}

export function setInterval(action, ms) {
  const timer = new Timer();
  sim.current.every(ms, () => timer.isSet && action());
  return timer;
}

export function clearTimeout(timer) {
  if (timer) timer.isSet = false;
}

export const performance = { timeOrigin: 0, now: () => sim.now };
const random = () => sim.dice.next();
const ignore = () => {};

export {
  clearTimeout as clearInterval,
  ignore as "process.off",
  ignore as "process.on",
  random as "Math.random",
  setTimeout as setImmediate,
};
