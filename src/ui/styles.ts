const TOKENS = `
:root {
  color-scheme: light dark;
  --page: #f6f7f9; --surface: #fff; --sunken: #f0f2f5; --line: #e0e4ea; --ink: #171c26; --muted: #5a6475;
  --neutral: #667085; --primary: #2160d4; --secondary: #b45309; --tertiary: #8445c9; --good: #0b7a55; --bad: #c62f3b;
  --radius: 10px; --gutter: 44px; --mono: ui-monospace, "SF Mono", Menlo, Consolas, "Liberation Mono", monospace;
}
@media screen and (prefers-color-scheme: dark) {
  :root {
    --page: #0e1116; --surface: #171b22; --sunken: #20252e; --line: #2c333e; --ink: #e8ebf0; --muted: #9ba5b4;
    --neutral: #929cad; --primary: #6ea8ff; --secondary: #f2ac4b; --tertiary: #bf97f5; --good: #48cf9c; --bad: #ff858b;
  }
}
.neutral { --tone: var(--neutral) } .primary { --tone: var(--primary) } .secondary { --tone: var(--secondary) }
.tertiary { --tone: var(--tertiary) } .good { --tone: var(--good) } .bad { --tone: var(--bad) }`;

const PAGE = `
* { box-sizing: border-box }
body { max-width: 1120px; margin: 0 auto; padding: 32px clamp(12px, 3vw, 32px) 64px; background: var(--page);
  color: var(--ink); font: 15px/1.5 system-ui, -apple-system, "Segoe UI", "Liberation Sans", sans-serif; overflow-wrap: anywhere }
header p { margin: 0; color: var(--muted) } header b { margin-right: 4px; color: var(--primary) }
h1 { margin: 2px 0 0; font-size: clamp(22px, 4vw, 30px); line-height: 1.2; letter-spacing: -.02em }
h2 { margin: 0 0 10px; font-size: 19px; letter-spacing: -.01em }
h3 { margin: 0; font-size: 16px } h4 { margin: 0; font-size: 14px } h4 small { margin-left: 6px; color: var(--muted); font-weight: 400 }
section { margin-top: 36px } section > * + :is(.card, .table, .tiles, pre) { margin-top: 12px }
a { color: var(--primary); text-underline-offset: 2px }
:focus-visible { outline: 2px solid var(--primary); outline-offset: 2px } .panel:focus-visible { outline: 0 }
code, pre { font: 12.5px/1.6 var(--mono) }
pre { margin: 0; padding: 12px 16px; overflow-x: auto; border: 1px solid var(--line); border-radius: var(--radius); background: var(--sunken) }
dl, figure { margin: 0 } ul { margin: 0; padding-left: 20px } li + li { margin-top: 6px }
.lead { margin: -6px 0 12px; color: var(--muted) }
.footnote { margin: 8px 0 0; color: var(--muted); font-size: 13px }`;

const COMPONENTS = `
.card, .tiles > div, .table { border: 1px solid var(--line); border-radius: var(--radius); background: var(--surface) }
.card { padding: clamp(12px, 2.5vw, 20px) } .card > * + * { margin-top: 22px } .card > h4 + * { margin-top: 8px }
.badge { display: inline-block; padding: 0 8px; border-radius: 10px; color: var(--tone); white-space: nowrap;
  background: color-mix(in srgb, var(--tone) 11%, transparent); font-size: 12px; font-weight: 600; line-height: 20px }
* + .badge { margin-left: 6px }
.chip { display: inline-block; margin: 1px 4px 1px 0; padding: 0 6px; border-radius: 4px; background: var(--sunken) }
.tiles { display: grid; grid-template-columns: repeat(4, 1fr); gap: 12px }
.tiles > div { padding: 12px 16px } .card .tiles > div { padding: 0 0 0 12px; border-width: 0 0 0 2px; border-radius: 0 }
.tiles dd { margin: 0; font-size: clamp(19px, 3vw, 24px); font-weight: 600; letter-spacing: -.01em }
.tiles dt, .tiles .detail { color: var(--muted); font-size: 13px; font-weight: 400; letter-spacing: 0 }
.table { max-height: 480px; overflow: auto; scroll-padding-top: 40px;
  /* A shadow at the foot while there are more rows: a cover that scrolls with them hides it at the end. */
  background: linear-gradient(transparent, var(--surface) 40%) bottom / 100% 48px no-repeat local,
    linear-gradient(transparent, var(--line)) bottom / 100% 24px no-repeat scroll var(--surface) }
table { width: 100%; border-spacing: 0; font-size: 13.5px; font-variant-numeric: tabular-nums }
th, td { padding: 7px 12px; text-align: left; vertical-align: baseline }
th { position: sticky; top: 0; background: var(--sunken); color: var(--muted); font-size: 12.5px; font-weight: 600 }
td { border-top: 1px solid var(--line) }
.number, .label { white-space: nowrap } .number { text-align: right }
td.text { min-width: 120px } td.text:last-child { width: 45% } td .chip { white-space: nowrap }
tr:has([aria-current=true]) { background: color-mix(in srgb, var(--primary) 8%, transparent) }
.panel { display: none; scroll-margin-top: 64px }
.panel.chosen, body:not(.scripted) :is(.panel:target, .panels:not(:has(:target)) .initial) { display: block }
.menu { display: none; align-items: center; gap: 10px; margin-bottom: 12px; color: var(--muted); white-space: nowrap }
.scripted .menu { display: flex }
select { min-width: 0; padding: 6px 8px; border: 1px solid var(--line); border-radius: 6px; background: var(--surface); color: var(--ink); font: inherit }
@media (max-width: 640px) {
  .tiles { grid-template-columns: 1fr 1fr } .tiles > div { padding: 10px 12px } .plot .minor { display: none }
  th, td { padding: 6px 8px } th.number { white-space: normal; overflow-wrap: normal } td.text { min-width: 110px }
  td.label .badge { display: table; margin-left: 0 } pre { white-space: pre-wrap } figcaption b { width: 100% }
}`;

const CHARTS = `
figure { position: relative }
figcaption { display: flex; flex-wrap: wrap; gap: 2px 16px; margin-bottom: 14px; color: var(--muted); font-size: 13px }
figcaption b { margin-right: auto; color: var(--ink); font-weight: 600 }
figcaption svg { margin-right: 6px; overflow: visible; vertical-align: -1px }
.frame { position: relative; margin: 0 14px 18px var(--gutter) } .frame:last-of-type { margin-bottom: 0; padding-bottom: 24px }
.plot { display: block; width: 100%; overflow: visible } .plot svg { overflow: visible }
.plot text { fill: var(--muted); font-size: 12px; font-variant-numeric: tabular-nums }
.grid line { stroke: var(--line); shape-rendering: crispEdges } .x text { text-anchor: middle } .y text { text-anchor: end }
.axis-title { margin: 0; color: var(--muted); font-size: 13px; text-align: center }
.line, .dashed { fill: none; stroke: var(--tone); stroke-width: 1.75; stroke-linejoin: round; vector-effect: non-scaling-stroke }
.dashed { stroke-dasharray: 5 3 } .area { fill: var(--tone); opacity: .16 }
.dot, .square, .diamond { fill: var(--tone); stroke: var(--surface) } .dot.neutral { fill-opacity: .6 }
.ring, .cross { fill: transparent; stroke: var(--tone); stroke-width: 2 }
.halo { fill: transparent } a:is(:hover, :focus-visible, [aria-current=true]) .halo { stroke: var(--ink) }
.leader { stroke: var(--tone) }
.plot .callout { fill: var(--tone); stroke: var(--surface); stroke-width: 4; paint-order: stroke; font-size: 13px; font-weight: 600; pointer-events: none }
.time-chart { touch-action: pan-y; border-radius: 4px; outline-offset: 6px }
.reading .frame::after { content: ""; position: absolute; top: 0; bottom: 0; left: calc(var(--at) * 100%); border-left: 1px solid var(--muted) }
.reading .frame:last-of-type::after { bottom: 24px }
output.shown { position: absolute; top: 44px; left: calc(var(--gutter) + var(--at) * (100% - var(--gutter) - 14px)); translate: 10px;
  padding: 6px 10px; border: 1px solid var(--line); border-radius: 6px; background: var(--surface); box-shadow: 0 4px 14px #0002;
  font-size: 12.5px; font-variant-numeric: tabular-nums; white-space: pre; pointer-events: none }
output.before { translate: calc(-100% - 10px) } output::first-line { font-weight: 600 }
@media print { .table { max-height: none } .scripted .menu { display: none } }`;

export const STYLES: string = TOKENS + PAGE + COMPONENTS + CHARTS;
