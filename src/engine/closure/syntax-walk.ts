import type { AnyNode } from "acorn";

/** Visits nodes from the outside in. `visit` returns false to skip a node's children. */
export function walk(root: AnyNode, visit: (node: AnyNode, ancestors: readonly AnyNode[]) => boolean): void {
  const ancestors: AnyNode[] = [];
  const descend = (value: unknown): void => {
    if (Array.isArray(value)) {
      for (const element of value) descend(element);
      return;
    }
    const node = value as AnyNode | null | undefined;
    if (typeof node?.type !== "string" || !visit(node, ancestors)) return;
    ancestors.push(node);
    // A shorthand property's key and value may be one node.
    if (node.type === "Property" && node.shorthand) descend(node.value);
    else for (const child of Object.values(node)) if (typeof child === "object") descend(child);
    ancestors.pop();
  };
  descend(root);
}

/** The variable through which a bundled arrow shows its `this`: a function that returns it. */
export const RECEIVER_VARIABLE = "__heddle_this";
