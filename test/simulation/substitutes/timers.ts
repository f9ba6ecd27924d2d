/** Stands in for node:timers/promises. */
import { sim } from "../world/kernel.js";

export function setTimeout(ms, value = undefined, { signal = undefined } = {}) {
  return new Promise((resolve, reject) => {
    const abort = () => reject(signal.reason);
    if (signal?.aborted) return abort();
    signal?.addEventListener("abort", abort);
    sim.current.after(ms, () => {
      signal?.removeEventListener("abort", abort);
      resolve(value);
    });
  });
}
