import { LANE_STYLES } from "./executors/lanes.js";

const PAGES = `
.pairs td:first-child { width: 38% }`;

/** A site that shows an application's pages among its own lists these too. */
export const APPLICATION_STYLES: readonly string[] = [PAGES, LANE_STYLES];
