import { note, warn } from "../../common/console.js";
import { messageOf } from "../../common/errors/index.js";
import { ExitStatus } from "../../common/wire/exit-status.js";
import { attemptNumberOf } from "../../common/wire/ids.js";
import { NodeLogClient } from "../../common/wire/node-manager-client.js";
import type { ApplicationReport, AttemptReport, ContainerReport } from "../../common/wire/records.js";
import { copyTo } from "../cli/print.js";
import type { SubmittedApplication } from "./submitted-application.js";

/** Copies the output of each attempt's driver to ours, until the application ends. Resolves to the last report. */
export async function followAttempts(application: SubmittedApplication, token: string): Promise<ApplicationReport> {
  for (let number = 1; ; ) {
    const current = ({ attempts }: ApplicationReport): AttemptReport | undefined =>
      attempts.find(({ attemptId }) => attemptNumberOf(attemptId) === number);
    const next = ({ attempts }: ApplicationReport): AttemptReport | undefined =>
      attempts.find(({ attemptId }) => attemptNumberOf(attemptId) > number);

    const master = current(await application.until((now) => Boolean(current(now)?.master ?? next(now))))?.master;
    if (master) {
      // A frozen node would never end its logs.
      const lost = new AbortController();
      application.onReport = (now) => {
        const { exitStatus, diagnostics } = current(now)?.master ?? {};
        if (exitStatus === ExitStatus.aborted) lost.abort(new Error(diagnostics));
      };
      await copyOutput(master, token, lost.signal);
    }

    const report = await application.until((now) => next(now) !== undefined);
    const successor = next(report);
    if (!successor) {
      await application.untilContainersGone();
      return report;
    }
    const why = current(report)?.diagnostics?.split("\n")[0] ?? "";
    number = attemptNumberOf(successor.attemptId);
    note(`${application.id} gets attempt ${number}, which runs the program from its start. ${why}`.trimEnd());
  }
}

async function copyOutput(
  { nodeUrl, containerId }: ContainerReport,
  token: string,
  signal: AbortSignal,
): Promise<void> {
  const node = new NodeLogClient({ url: nodeUrl, token });
  const copy = (name: "stdout" | "stderr"): Promise<void> =>
    copyTo(process[name], node.read(containerId, name, { follow: true, signal }));
  await Promise.all([copy("stdout"), copy("stderr")])
    .catch((error) => warn(`The rest of the driver's output cannot be shown. ${messageOf(error)}`))
    .finally(() => node.close());
}
