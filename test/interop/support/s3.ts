import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { paginateListObjectsV2, S3 } from "@aws-sdk/client-s3";

const venv = join(process.env.PEERS_HOME ?? join(tmpdir(), "peers"), "venv");

/** For `describe.skipIf(!hasMoto)`. In CI a missing moto is a failure, so that the comparison cannot lapse unseen. */
export const hasMoto = existsSync(join(venv, "bin", "moto_server"));
if (!hasMoto && process.env.CI === "true") throw new Error(`No moto in ${venv}. Run scripts/install-peers.sh.`);

export const credentials = { accessKeyId: "dummy-access-key", secretAccessKey: "dummy-secret-key" };

/** Serves until stdin closes, which it also does when the test's process is killed. */
const SERVER = `
import logging, os, sys
from moto.server import ThreadedMotoServer
logging.getLogger("werkzeug").setLevel(logging.ERROR)
server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
server.start()
print(server.get_host_and_port()[1], flush=True)
sys.stdin.read()
os._exit(0)`;

/** With these, no SDK in any process has a reason to try a default host or a metadata address. */
export function awsEnvironment(endpoint: string): Record<string, string> {
  return {
    AWS_ENDPOINT_URL: endpoint,
    AWS_ACCESS_KEY_ID: credentials.accessKeyId,
    AWS_SECRET_ACCESS_KEY: credentials.secretAccessKey,
    AWS_EC2_METADATA_DISABLED: "true",
    AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: "true",
  };
}

/** An S3 server on a free loopback port, and a client of it that shares no code with Heddle's. */
export async function startMoto() {
  const env = { PATH: process.env.PATH, AWS_EC2_METADATA_DISABLED: "true" };
  const child = spawn(join(venv, "bin", "python"), ["-c", SERVER], { env, stdio: ["pipe", "pipe", "inherit"] });
  const exited = once(child, "exit");
  const failed = exited.then(() => Promise.reject(new Error("moto ended before it listened.")));
  const [port] = await Promise.race([once(createInterface(child.stdout), "line"), failed]);
  const endpoint = `http://127.0.0.1:${port}`;
  Object.assign(process.env, awsEnvironment(endpoint));
  const client = new S3({ endpoint, credentials, region: "us-east-1", requestChecksumCalculation: "WHEN_REQUIRED" });
  let buckets = 0;

  return {
    endpoint,
    /** A new bucket holding `objects` (key to content). */
    async bucket(objects: Record<string, string | Buffer> = {}) {
      const Bucket = `bucket-${++buckets}`;
      await client.createBucket({ Bucket });
      const put = (Key: string, Body: string | Buffer) => client.putObject({ Bucket, Key, Body: Buffer.from(Body) });
      for (const [key, body] of Object.entries(objects)) await put(key, body);
      return {
        name: Bucket,
        url: `s3a://${Bucket}`,
        put,
        text: async (Key: string) => (await client.getObject({ Bucket, Key })).Body!.transformToString(),
        async keys() {
          const keys: string[] = [];
          for await (const page of paginateListObjectsV2({ client }, { Bucket }))
            keys.push(...(page.Contents ?? []).map(({ Key }) => Key!));
          return keys;
        },
        /** The keys of uploads that were neither completed nor aborted. */
        uploads: async () => ((await client.listMultipartUploads({ Bucket })).Uploads ?? []).map(({ Key }) => Key!),
      };
    },
    async stop() {
      client.destroy();
      child.stdin.destroy();
      await exited;
    },
  };
}
