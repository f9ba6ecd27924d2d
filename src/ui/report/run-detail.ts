import type { ApplicationResult, RunResult, ScalingStep } from "../../common/experiment.js";
import { timeChart } from "../charts/time-chart.js";
import { badge, footnote, statTiles, type Tone, table } from "../components.js";
import { formatClock, formatCount, formatNumber } from "../format.js";
import { type Content, type Html, html } from "../html.js";
import { badges, chips, type Entries, type Entry } from "./entries.js";
import { COST, costStats, DURATION, endOf, measureColumn, PEAK, samplesOf, utilisation } from "./measures.js";

/** How much of one run is shown: samples for each series of its chart, and rows for each of its tables. */
export interface Allowance {
  readonly samples: number;
  readonly rows: number;
}

const STEP_BADGES: Record<ScalingStep["kind"], readonly [label: string, tone: Tone]> = {
  target: ["Target", "secondary"],
  added: ["Added", "primary"],
  released: ["Released", "good"],
  lost: ["Lost", "bad"],
  kept: ["Kept", "tertiary"],
};
const MOST_IDS_IN_A_ROW = 12;

/** A step, or several that differ only in their executor. */
interface StepRow {
  readonly step: ScalingStep;
  readonly application: string;
  readonly steps: ScalingStep[];
}

function stepRows({ name, steps }: ApplicationResult): StepRow[] {
  const rows: StepRow[] = [];
  const tenth = ({ timeMs }: ScalingStep): number => Math.round(timeMs / 100);
  for (const step of steps) {
    const row = rows.at(-1);
    const alike = row?.step.kind === step.kind && row.step.reason === step.reason && tenth(row.step) === tenth(step);
    if (alike && step.kind !== "target") row.steps.push(step);
    else rows.push({ step, application: name, steps: [step] });
  }
  return rows;
}

function subjectOf({ step, steps }: StepRow): string {
  if (step.target !== undefined) return `to ${formatNumber(step.target)}`;
  const ids = steps.slice(0, MOST_IDS_IN_A_ROW).map(({ executorId }) => executorId);
  const more = steps.length > ids.length ? ` and ${formatNumber(steps.length - ids.length)} more` : "";
  return `${steps.length === 1 ? "executor" : "executors"} ${ids.join(", ")}${more}`;
}

function stepTable({ applications }: RunResult, limit: number): Content {
  const all = applications.flatMap(stepRows).sort((a, b) => a.step.timeMs - b.step.timeMs);
  if (all.length === 0) return false;
  const rows = all.slice(0, limit);
  const countOf = (some: readonly StepRow[]): number => some.reduce((sum, { steps }) => sum + steps.length, 0);
  return [
    html`<h4>Scaling steps and kept executors <small>${formatNumber(countOf(all))}</small></h4>`,
    table<StepRow>(
      "Scaling steps",
      [
        { heading: "Time", kind: "number", cell: ({ step }) => formatClock(step.timeMs, 1) },
        applications.length > 1 && { heading: "Application", cell: ({ application }) => application },
        { heading: "Step", cell: (row) => [badge(...STEP_BADGES[row.step.kind]), " ", subjectOf(row)] },
        { heading: "Reason", cell: ({ step }) => step.reason },
      ],
      rows,
    ),
    rows.length < all.length &&
      footnote(
        `These are the first ${formatNumber(countOf(rows))} of ${formatCount(countOf(all), "step")}; --json has them all.`,
      ),
  ];
}

function applicationTable({ applications }: RunResult, limit: number): Content {
  if (applications.length < 2)
    return applications.map(({ failure }) => failure !== undefined && html`<p>${failure}</p>`);
  const failuresFirst = applications.toSorted(
    (a, b) => Number(a.failure === undefined) - Number(b.failure === undefined),
  );
  const outcome = ({ failure }: ApplicationResult): Content =>
    failure !== undefined && [" ", badge("Failed", "bad"), " ", failure];
  return [
    html`<h4>Applications <small>${formatNumber(applications.length)}</small></h4>`,
    table<ApplicationResult>(
      "Applications",
      [
        { heading: "Application", cell: (application) => [application.name, outcome(application)] },
        { heading: "Arrival", kind: "number", cell: ({ arrivalMs }) => formatClock(arrivalMs, 1) },
        ...[COST, DURATION, PEAK].map((measure) => measureColumn<ApplicationResult>(measure, (cost) => cost)),
        { heading: "Busy", kind: "number", cell: utilisation },
      ],
      failuresFirst.slice(0, limit),
    ),
    applications.length > limit &&
      footnote(
        `These are ${formatNumber(limit)} of ${formatCount(applications.length, "application")}; --json has them all.`,
      ),
  ];
}

export function runDetail(entry: Entry, entries: Entries, { samples, rows }: Allowance): Html {
  const { name, result, conf } = entry;
  const chart = timeChart({
    label: `${name}: executors and tasks over time`,
    endMs: endOf(result),
    maxSamples: samples,
    tracks: [
      {
        title: "Executors",
        height: 170,
        series: [
          { name: "Live executors", tone: "primary", style: "area", samples: samplesOf(result, "executors") },
          { name: "Target", tone: "secondary", style: "dashed", samples: samplesOf(result, "target") },
        ],
      },
      {
        title: "Tasks",
        height: 100,
        series: [
          { name: "Backlog", tone: "neutral", style: "area", samples: samplesOf(result, "backlog") },
          { name: "Running", tone: "good", style: "line", samples: samplesOf(result, "runningTasks") },
        ],
      },
    ],
  });
  const reference = entry === entries.recorded ? undefined : entries.reference?.result;
  const alreadyShown = entries.simulated.length === 1 && entry === entries.simulated[0];
  return html`<div><h3><span>${name}</span>${badges(entry, entries)}</h3>
    ${footnote(chips(Object.entries(conf).map(([key, value]) => `${key}=${value}`)))}</div>
    ${!alreadyShown && statTiles(costStats(result, reference))}${chart}${applicationTable(result, rows)}${stepTable(result, rows)}`;
}
