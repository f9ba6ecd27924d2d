import { HeddleError, isHeddleError } from "../../common/errors/index.js";
import { ResourceManagerClient } from "../../common/wire/resource-manager-client.js";

/** Short, because a wrong address should fail at once. */
const ANSWER_WITHIN_MS = 3_000;

/** Throws unless one of Heddle's ResourceManagers answers. Refusing us is an answer, so the token is not sent. */
export async function expectHeddleAt(url: string): Promise<void> {
  const client = new ResourceManagerClient({ url, token: "none", timeoutMs: ANSWER_WITHIN_MS });
  try {
    await client.clusterInfo();
  } catch (error) {
    if (isHeddleError(error, "UNAUTHORIZED")) return;
    if (!isHeddleError(error, "BAD_MESSAGE") || !(await isHadoop(url))) throw error;
    throw new HeddleError(
      "UNSUPPORTED_DEPLOYMENT",
      `The ResourceManager at ${url} is Apache Hadoop's, on which Heddle cannot run.`,
      "Name one of Heddle's, or unset HADOOP_CONF_DIR and YARN_CONF_DIR to get an embedded cluster.",
    );
  } finally {
    await client.close();
  }
}

async function isHadoop(url: string): Promise<boolean> {
  const options = { redirect: "error", signal: AbortSignal.timeout(ANSWER_WITHIN_MS) } as const;
  return fetch(new URL("/ws/v1/cluster/info", url), options)
    .then(async (response) => (await response.text()).includes("hadoopVersion"))
    .catch(() => false);
}
