import { expect, test } from "vitest";
import { heddleWithCluster } from "../support/cli.js";
import { untilDropped, waitingApplication } from "../support/sockets.js";

const user = heddleWithCluster(["--nodes", "1"]);

const dripping = (opening) => (socket) => {
  socket.write(opening);
  const timer = setInterval(() => socket.write("a"), 500);
  socket.on("close", () => clearInterval(timer));
};

const PEERS = [
  () => {},
  dripping("GET / HTTP/1.1\r\nHost: 127.0.0.1\r\nX-Slow: "),
  dripping("POST /heddle/v1/applications HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: 1000000\r\n\r\n"),
  dripping(Buffer.from(Uint32Array.of(60_000, 0).buffer)),
];

test.runIf(process.platform === "linux")("every port drops peers that are silent or never finish", async () => {
  const { ports, finish } = await waitingApplication(user);
  expect(ports.length).toBeGreaterThanOrEqual(5);
  const open = new Set(ports.flatMap((port) => PEERS.map((talk, peer) => ({ port, peer, talk }))));
  for (const connection of open)
    void untilDropped(connection.port, connection.talk).then(() => open.delete(connection));
  await expect.poll(() => [...open], { timeout: 50_000 }).toEqual([]);
  expect(await finish()).toMatchObject({ code: 0, stdout: expect.stringContaining("7 keys on the same executor") });
});
