/** The results as Markdown tables. */
import { PEER_NAMES, type PeerId } from "./peers.js";

export interface Figures {
  readonly seconds: number;
  readonly peakMiB: number;
}

/** By workload, and then by peer. */
export type Results = Map<string, Map<PeerId, Figures>>;

/** They measure the engine's overhead and no work on data, so they would distort a mean. */
export const OVERHEADS = ["tasks", "trivial"];

export const figure = (value: number): string =>
  value >= 100 ? value.toFixed(0) : value.toPrecision(value < 1 ? 2 : 3);

export function markdown(header: readonly string[], rows: readonly (readonly string[])[]): string {
  return [header, header.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}

export function comparison(results: Results, peers: readonly PeerId[]): string {
  const others = peers.includes("heddle") ? peers.filter((peer) => peer !== "heddle") : [];
  const ratio = (workload: string, peer: PeerId): number | undefined => {
    const [ours, theirs] = [results.get(workload)!.get("heddle"), results.get(workload)!.get(peer)];
    return ours && theirs && theirs.seconds / ours.seconds;
  };
  const times = (value: number | undefined): string => (value === undefined ? "" : `${value.toFixed(1)}x`);
  const cell = (figures: Figures | undefined): string =>
    figures ? `${figure(figures.seconds)} s, ${figures.peakMiB.toFixed(0)} MiB` : "";
  const rows = [...results].map(([workload, byPeer]) => [
    `\`${workload}\``,
    ...peers.map((peer) => cell(byPeer.get(peer))),
    ...others.map((peer) => times(ratio(workload, peer))),
  ]);
  const onData = [...results.keys()].filter((workload) => !OVERHEADS.includes(workload));
  const mean = (peer: PeerId): number =>
    onData.reduce((product, workload) => product * ratio(workload, peer)!, 1) ** (1 / onData.length);
  if (onData.length > 1 && others.length > 0)
    rows.push([
      `geometric mean of ${onData.length}`,
      ...peers.map(() => ""),
      ...others.map((peer) => times(mean(peer))),
    ]);
  const names = (ids: readonly PeerId[], suffix: string): string[] => ids.map((peer) => PEER_NAMES[peer] + suffix);
  return markdown(["Workload", ...names(peers, ""), ...names(others, " ÷ Heddle")], rows);
}
