import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { heddle } from "../../support/cli.js";
import { conf } from "../../support/node-faults.js";
import { scratchFolder } from "../../support/scratch.js";
import { idleMinute, linesOf } from "../history/logs.js";
import { expectText, screenshot, useBrowser } from "./pages.js";

const open = useBrowser();
const HOSTILE = '<img src=x onerror="alert(1)">';

// A job waits for both executors. Then one caches a partition and stays. The other is released.
const PROGRAM = `
import { readdirSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { SparkContext } from "heddle";

const sc = new SparkContext({ appName: "cached" });
const folder = process.cwd() + "/events/";
const log = () => readFileSync(folder + readdirSync(folder)[0], "utf8");
await sc.range(0, 2, 1, 2).foreachPartition(async () => {
  while (log().split("ExecutorAdded").length < 3) await sleep(50);
});
await sc.range(0, 10, 1, 1).cache().count();
while (!log().includes("ExecutorRemoved") || !log().includes("1 cached partition")) await sleep(50);
await sc.stop();`;

async function openHistory(folder) {
  const [link] = await heddle()
    .start(["history", folder, "--port", "0"])
    .printed(/http:\S+(?=\n)/);
  return open(link);
}

test("a Heddle log says why each executor went or stayed", { timeout: 120_000 }, async () => {
  const cwd = scratchFolder({ "job.ts": PROGRAM });
  const settings = conf({
    "spark.eventLog.enabled": true,
    "spark.eventLog.dir": join(cwd, "events"),
    "spark.executor.cores": 1,
    "spark.dynamicAllocation.enabled": true,
    "spark.dynamicAllocation.minExecutors": 1,
    "spark.dynamicAllocation.initialExecutors": 2,
    "spark.dynamicAllocation.executorIdleTimeout": "1s",
  });
  const { code, stderr } = await heddle().run(["submit", "--master", "yarn", ...settings, "job.ts"], { cwd });
  expect(code, stderr).toBe(0);

  const page = await openHistory(join(cwd, "events"));
  await page.getByRole("link", { name: "cached" }).click();
  await expectText(page, /Stayed to the end\s+idle for .*, but holds 1 cached partition/);
  await expectText(page, /Released\s+idle for \d/);
  expect(page.url()).toContain(`/logs/${readdirSync(join(cwd, "events"))[0]}/executors`);
  await screenshot(page, "history-executors");

  await page.locator(".time-chart").focus();
  const readouts = [];
  for (const _ of await page.locator(".time-chart :is([data-note], [data-name])").all()) {
    await page.keyboard.press("ArrowRight");
    readouts.push(await page.locator(".time-chart output").innerText());
  }
  expect(readouts.join("\n")).toMatch(/Target: 2.*• Added executors? \d.*: requested/s);

  await page.getByRole("link", { name: /^Kept \d/ }).click();
  await page.waitForURL(/step=kept/);
  await page.reload();
  const rows = await page.getByRole("region", { name: "Scaling steps" }).locator("tbody tr").allInnerTexts();
  expect(rows.filter((row) => !row.includes("Kept"))).toEqual([]);
  expect(rows.at(-1)).toContain("holds 1 cached partition");
});

test("a log of Apache Spark's appears in the open list, and is simulated under other settings", async () => {
  const folder = scratchFolder();
  const page = await openHistory(folder);
  await expectText(page, "No event logs yet");
  writeFileSync(join(folder, "nightly #1?"), linesOf(idleMinute(HOSTILE)));
  await page.getByRole("link", { name: HOSTILE }).click();
  await expectText(page, "after 60.0 s idle: Executor killed by driver.");
  await expectText(page, "but not its target");
  for (const name of ["Jobs", "Stages", "Storage", "Settings", "What if"]) {
    await page.getByRole("navigation", { name: "Pages" }).getByRole("link", { name }).click();
    await page.getByRole("heading", { name, level: 1 }).waitFor();
    expect(await page.title()).toContain(HOSTILE);
  }
  await expectText(page, /Executor-seconds\s+142\s+0.0% from 142/);

  await page.getByLabel("Idle timeout", { exact: true }).fill("5s");
  await page.keyboard.press("Enter");
  await expectText(page, /Executor-seconds\s+32.0\s+−77.5% from 142/);
  await expectText(page, /Released\s+executors 1, 2\s+idle for 5 s/);
  expect(page.url()).toContain("executorIdleTimeout=5s");
  await screenshot(page, "history-what-if");

  await page.getByLabel("Most executors").fill("<b>");
  await page.keyboard.press("Enter");
  await expectText(page, /maxExecutors.*<b>/);
});
