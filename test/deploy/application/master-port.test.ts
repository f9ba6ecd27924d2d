import { once } from "node:events";
import { connect } from "node:net";
import { text } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { openMasterPort } from "../../../src/deploy/application/master-port.js";

test("hangs up on a wrong secret, and still takes the real master", async () => {
  const { port, secret, connected, close } = await openMasterPort("127.0.0.1");
  onTestFinished(close);
  const mistaken = connect(port, "127.0.0.1").resume();
  mistaken.write("x".repeat(secret.length));
  await once(mistaken, "close");
  connect(port, "127.0.0.1").end(`${secret}hello`);
  expect(await text(await connected)).toBe("hello");
});
