/** Stands in for node:crypto, so that ids follow from the seed and a signature can be read in a trace. */
import { sim } from "../world/kernel.js";

export * from "node:crypto";

export const randomUUID = () => sim.dice.between(0, 2 ** 32).toString(16);

export const createHmac = () => ({ update: (claims) => ({ digest: () => claims }) });
