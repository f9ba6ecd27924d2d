/** A file of properties, one to a line, so that the first is on line 2. */
export const siteXml = (properties, prefix = "") =>
  [
    "<configuration>",
    ...Object.entries(properties).map(
      ([name, value]) => `<property><name>${prefix}${name}</name><value>${value}</value></property>`,
    ),
    "</configuration>",
  ].join("\n");

export const capacityXml = (properties) => siteXml(properties, "yarn.scheduler.capacity.");

/** The first of `lines` is on line 2. */
export const fairXml = (...lines) => ["<allocations>", ...lines, "</allocations>"].join("\n");

/** Every queue of a scheduler's configuration, by path. */
export function queuesByPath({ name, children, ...queue }, parent = "") {
  return Object.assign(
    { [parent + name]: queue },
    ...children.map((child) => queuesByPath(child, `${parent}${name}.`)),
  );
}
