import type { Resource } from "./records.js";

export const NO_RESOURCE: Resource = { memoryMb: 0, vcores: 0 };

export function fits(size: Resource, room: Resource): boolean {
  return size.memoryMb <= room.memoryMb && size.vcores <= room.vcores;
}

export function plus(a: Resource, b: Resource): Resource {
  return { memoryMb: a.memoryMb + b.memoryMb, vcores: a.vcores + b.vcores };
}

export function minus(a: Resource, b: Resource): Resource {
  return { memoryMb: a.memoryMb - b.memoryMb, vcores: a.vcores - b.vcores };
}

export function formatResource({ memoryMb, vcores }: Resource): string {
  return `${memoryMb} MB and ${vcores} ${vcores === 1 ? "core" : "cores"}`;
}
