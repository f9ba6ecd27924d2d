import { type Content, type Html, html } from "./html.js";

/** A colour, by its role. Each has a light and a dark value in the stylesheet. */
export type Tone = "neutral" | "primary" | "secondary" | "tertiary" | "good" | "bad";

export function badge(label: string, tone: Tone = "neutral"): Html {
  return html`<span class="badge ${tone}">${label}</span>`;
}

export function section(title: string, lead: Content, body: Content): Html {
  return html`<section><h2>${title}</h2>${lead && html`<p class="lead">${lead}</p>`}${body}</section>`;
}

export function card(body: Content): Html {
  return html`<div class="card">${body}</div>`;
}

export function footnote(text: Content): Html {
  return html`<p class="footnote">${text}</p>`;
}

export interface Stat {
  readonly label: string;
  readonly value: Content;
  readonly detail?: Content;
}

export function statTiles(stats: readonly Stat[]): Html {
  const tile = ({ label, value, detail }: Stat): Html =>
    html`<div><dt>${label}</dt><dd>${value}</dd>${detail && html`<dd class="detail">${detail}</dd>`}</div>`;
  return html`<dl class="tiles">${stats.map(tile)}</dl>`;
}

export interface Column<Row> {
  readonly heading: string;
  /** "number" is set to the right and "label" to the left, both on one line. "text", the default, wraps. */
  readonly kind?: "number" | "label" | "text";
  readonly cell: (row: Row) => Content;
}

/** A table that scrolls inside its frame, by keyboard too. A column given as `false` is left out. */
export function table<Row>(label: string, wanted: readonly (Column<Row> | false)[], rows: readonly Row[]): Html {
  const columns = wanted.filter((column) => column !== false);
  const cells = (row: Row): Html[] =>
    columns.map(({ kind = "text", cell }) => html`<td class="${kind}">${cell(row)}</td>`);
  return html`<div class="table" role="region" aria-label="${label}" tabindex="0"><table>
    <thead><tr>${columns.map(({ kind = "text", heading }) => html`<th scope="col" class="${kind}">${heading}</th>`)}</tr></thead>
    <tbody>${rows.map((row) => html`<tr>${cells(row)}</tr>`)}</tbody></table></div>`;
}

export interface Panel {
  readonly id: string;
  readonly body: Content;
}

/** Shows one panel at a time: the one that the address's fragment names, or else `initial`. It needs no script. */
export function panels(all: readonly Panel[], initial: string): Html {
  const panel = ({ id, body }: Panel): Html =>
    html`<article id="${id}" class="card panel${id === initial && " initial"}" tabindex="-1">${body}</article>`;
  return html`<div class="panels">${all.map(panel)}</div>`;
}
