import { expect, test } from "vitest";
import { violations } from "../scripts/check-imports.mjs";

test.each([
  ["engine/a.ts", 'import { x } from "../common/x.js";', []],
  ["engine/a.ts", 'import { x } from "../driver/x.js";', ["engine/a.ts: may not import ../driver/x.js"]],
  ["common/a.ts", 'await import("../engine/x.js");', ["common/a.ts: may not import ../engine/x.js"]],
  ["simulator/a.ts", 'import { x } from "../driver/scheduler/x.js";', []],
  ["simulator/a.ts", 'import { x } from "../driver/x.js";', ["simulator/a.ts: may not import ../driver/x.js"]],
  ["app-master/core/a.ts", 'import "node:fs";', ["app-master/core/a.ts: may not import node:fs"]],
  ["app-master/core/a.ts", "const now = Date.now();", ["app-master/core/a.ts: a pure core may not use Date.now"]],
  ["app-master/core/a.ts", "// never Date.now", []],
])("%s: %s", (file, text, expected) => {
  expect(violations(file, text)).toEqual(expected);
});
