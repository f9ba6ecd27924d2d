/**
 * What a page gains from script: read-outs on time charts, a mark on the links to the panel on show, and a menu of
 * panels. Read-outs take their values from the drawn paths, so a chart's data is in the page only once.
 */
export const SCRIPT = String.raw`
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const pad = (value, width) => String(value).padStart(width, "0");

function clock(ms) {
  const tenths = Math.round(ms / 100), minutes = Math.floor(tenths / 600);
  const head = minutes < 60 ? minutes : Math.floor(minutes / 60) + ":" + pad(minutes % 60, 2);
  return head + ":" + pad(((tenths % 600) / 10).toFixed(1), 4);
}

function addReadout(chart) {
  const width = Number(chart.dataset.width), output = chart.querySelector("output");
  let series, at = 0;
  const load = () => series ??= all("path[data-name]", chart).map((path) => ({
    name: path.dataset.name,
    points: [...path.getAttribute("d").matchAll(/[MH](\d+)[ V]([\d.]+)/g)].map(([, x, y]) => [+x, +y]),
  }));
  function show(x) {
    at = Math.max(0, Math.min(width, x));
    const values = load().map(({ name, points }) =>
      name + ": " + (points.findLast(([from]) => from <= at)?.[1] ?? 0).toLocaleString("en"));
    output.textContent = [clock((at / width) * chart.dataset.endMs), ...values].join("\n");
    output.className = at > width / 2 ? "shown before" : "shown";
    chart.style.setProperty("--at", at / width);
    chart.classList.add("reading");
  }
  function hide() {
    output.className = output.textContent = "";
    chart.classList.remove("reading");
  }
  function follow({ clientX }) {
    const box = chart.querySelector(".plot").getBoundingClientRect();
    show(((clientX - box.left) / box.width) * width);
  }
  chart.tabIndex = 0;
  chart.onpointermove = chart.onpointerdown = follow;
  chart.onpointerleave = chart.onblur = hide;
  chart.onfocus = () => show(at);
  chart.onkeydown = (event) => {
    const changes = load().flatMap(({ points }) => points.map(([x]) => x)).sort((a, b) => a - b);
    const ArrowRight = changes.find((x) => x > at) ?? at, ArrowLeft = changes.findLast((x) => x < at) ?? 0;
    const next = { ArrowRight, ArrowLeft, Home: 0, End: width }[event.key];
    if (event.key === "Escape") hide();
    if (next === undefined || event.altKey || event.metaKey) return;
    event.preventDefault();
    show(next);
  };
}

const menu = document.querySelector("select[data-panels]");
function choose(id) {
  for (const panel of all(".panel")) panel.classList.toggle("chosen", panel.id === id);
  for (const link of all("a[href^='#']")) link.setAttribute("aria-current", link.getAttribute("href") === "#" + id);
  if (menu) menu.value = id;
}
const followAddress = () => choose((all(".panel").find(({ id }) => "#" + id === location.hash) ?? all(".panel.initial")[0])?.id);

// The menu changes the address without going there, which would take the focus from it.
if (menu) menu.onchange = () => {
  history.replaceState(null, "", "#" + menu.value);
  choose(menu.value);
};
addEventListener("hashchange", followAddress);
followAddress();
all(".time-chart").forEach(addReadout);
document.body.classList.add("scripted");
`;
