// An arrow's `this` is hidden from the inspector. esbuild can lower arrows to make it a variable, but breaks those in
// class fields and those that use `super`. So arrows stay as they are, inside a scope that can read their `this`.
import { type AnyNode, parse } from "acorn";
import { RECEIVER_VARIABLE, walk } from "../../engine/closure/syntax-walk.js";

const OWN_RECEIVER = /^(Function(Expression|Declaration)|ClassBody)$/;
// The unused function keeps the variable in the arrow's scope. `this` is read late, as it may not be set yet.
const BEFORE = `((${RECEIVER_VARIABLE}) => (() => ${RECEIVER_VARIABLE}, `;
const AFTER = "))(() => this)";

/** Takes esbuild's output, which has one statement to a line. No line moves, so its source map still holds. */
export function showReceivers(code: string): string {
  const arrows = new Set<AnyNode>();
  walk(parse(code, { ecmaVersion: "latest", sourceType: "module" }), (node, ancestors) => {
    if (node.type !== "ThisExpression" && node.type !== "Super") return true;
    const inside = ancestors.slice(ancestors.findLastIndex(({ type }) => OWN_RECEIVER.test(type)) + 1);
    const outermost = inside.find(({ type }) => type === "ArrowFunctionExpression");
    if (outermost) arrows.add(outermost);
    return true;
  });
  const insertions = [...arrows]
    .flatMap(({ start, end }) => [
      { at: start, text: BEFORE },
      { at: end, text: AFTER },
    ])
    .sort((a, b) => a.at - b.at);
  const pieces = insertions.map(({ at, text }, index) => code.slice(insertions[index - 1]?.at ?? 0, at) + text);
  return pieces.join("") + code.slice(insertions.at(-1)?.at ?? 0);
}
