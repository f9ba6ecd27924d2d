import { type ApplicationReport, hasEnded } from "../../../common/wire/records.js";
import { formatResource } from "../../../common/wire/resource.js";
import type { ResourceManagerClient } from "../../../common/wire/resource-manager-client.js";
import { actionFrom, commandParser, refuseExtraWords } from "../parser.js";
import { printJson, printTable } from "../print.js";
import { applicationIdFrom, connect, queryFlags } from "../resource-manager-flags.js";

export async function run(args: readonly string[]): Promise<void> {
  const flags = commandParser("application", args)
    .usage("Usage: heddle application list | status APP_ID | kill APP_ID")
    .options(queryFlags)
    .parseSync();
  const action = actionFrom("application", flags._[0], ["list", "status", "kill"]);
  refuseExtraWords("application", flags._.slice(action === "list" ? 1 : 2));
  if (action === "list") {
    const applications = await (await connect(flags)).listApplications();
    return flags.json ? printJson(applications) : printList(applications);
  }
  const applicationId = applicationIdFrom(flags._[1]);
  const client = await connect(flags);
  const report = await client.getApplication(applicationId);
  if (action === "kill") return kill(client, report, flags.json);
  return flags.json ? printJson(report) : printStatus(report);
}

async function kill(client: ResourceManagerClient, before: ApplicationReport, json = false): Promise<void> {
  const report = await client.kill(before.applicationId, "Someone ran `heddle application kill`.");
  if (json) printJson(report);
  else if (hasEnded(before)) console.log(`${report.applicationId} had already ended: ${report.finalStatus}.`);
  else console.log(`Killed ${report.applicationId}.`);
}

function printList(applications: readonly ApplicationReport[]): void {
  printTable([
    ["ID", "NAME", "USER", "QUEUE", "STATE", "FINAL STATUS", "CONTAINERS"],
    ...applications.map((app) => [
      app.applicationId,
      app.name,
      app.user,
      app.queue,
      app.state,
      app.finalStatus,
      app.liveContainers,
    ]),
  ]);
}

function printStatus(report: ApplicationReport): void {
  const time = (at: number | undefined): string => (at === undefined ? "" : new Date(at).toISOString());
  const rows = [
    ["Application", report.applicationId],
    ["Name", report.name],
    ["User", report.user],
    ["Queue", report.queue],
    ["Tags", report.tags.join(", ")],
    ["State", report.state],
    ["Final status", report.finalStatus],
    ["Submitted", time(report.submittedAt)],
    ["Finished", time(report.finishedAt)],
    ["Containers", `${report.liveContainers}, holding ${formatResource(report.allocated)}`],
    ["Used", `${Math.round(report.memoryMbSeconds)} MB-seconds, ${Math.round(report.vcoreSeconds)} core-seconds`],
    ["Tracking URL", report.trackingUrl],
    ...report.diagnostics.split("\n").map((line, index) => [index === 0 ? "Diagnostics" : "", line]),
  ];
  printTable(rows.filter((row): row is string[] => Boolean(row[1])));
}
