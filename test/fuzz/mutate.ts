/** Damages a valid input. The same seed gives the same damage. */
import { createHash } from "node:crypto";

const EDGE_BYTES = [
  "00",
  "7f",
  "80",
  "ff",
  "ffff",
  "ffffff7f",
  "7fffffff",
  "ffffffff",
  "ffffffff0f",
  "000000000000f07f",
];
const TOKEN = /"[^"\n]*"|-?\d+(?:\.\d+)?|[A-Za-z_]\w*/g;
const EDGE_TOKENS = [
  ...["0", "-1", "0.5", "1e308", "1e999", "2147483648", "9007199254740993", "9".repeat(400), "NaN", "null", "true"],
  ...['""', '"', "[]", "{}", "[null]", '{"toString":1}', "__proto__", '"__proto__"', "constructor", '"constructor"'],
  ...["\0", "\n", "..", "*a", "&a [*a]", "${", "&#x110000;", "<![CDATA[", " ".repeat(50_000), "1".repeat(50_000)],
  ...[
    `${"[".repeat(20_000)}${"]".repeat(20_000)}`,
    `${"<a>".repeat(10_000)}${"</a>".repeat(10_000)}`,
    "a.".repeat(20_000),
  ],
];

/** Returns a source of whole numbers below a bound. */
export function dice(seed: string) {
  let state = createHash("sha1").update(seed).digest().readInt32LE() | 1;
  return (bound: number) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) % Math.max(1, bound);
  };
}

const pick = (roll, items) => items[roll(items.length)];

const splice = (bytes, at, removed, inserted) =>
  Buffer.concat([bytes.subarray(0, at), Buffer.from(inserted), bytes.subarray(at + removed)]);

function changeBytes(bytes, roll) {
  const at = roll(bytes.length);
  const edge = Buffer.from(pick(roll, EDGE_BYTES), "hex");
  const piece = bytes.subarray(roll(bytes.length)).subarray(0, 1 + roll(64));
  return pick(roll, [
    () => splice(bytes, at, 1, [bytes[at] ^ (1 << roll(8))]),
    () => splice(bytes, at, 1, [roll(256)]),
    () => splice(bytes, at, edge.length, edge),
    () => splice(bytes, at, 1, edge),
    () => splice(bytes, at, piece.length, piece),
    () => splice(bytes, at, 0, piece),
    () => splice(bytes, at, 1 + roll(16), []),
    () => bytes.subarray(0, at),
  ])();
}

/** Keeps most of the syntax, so that the checks behind the first parser are reached. */
function changeText(bytes, roll) {
  const text = bytes.toString("latin1");
  const tokens = [...text.matchAll(TOKEN)];
  if (tokens.length === 0 || roll(5) === 0) return changeBytes(bytes, roll);
  if (roll(5) === 0) {
    const lines = text.split("\n");
    lines.splice(roll(lines.length), roll(2), ...(roll(2) ? [pick(roll, lines)] : []));
    return Buffer.from(lines.join("\n"), "latin1");
  }
  const values = tokens.filter((token) => text[token.index + token[0].length] !== ":");
  const token = pick(roll, values.length > 0 && roll(4) > 0 ? values : tokens);
  return splice(bytes, token.index, token[0].length, roll(4) ? pick(roll, EDGE_TOKENS) : pick(roll, tokens)[0]);
}

export function mutate(sample: Buffer, isText: boolean, roll) {
  let bytes = sample;
  for (let left = 1 + roll(2) * roll(4); left > 0; left--) bytes = (isText ? changeText : changeBytes)(bytes, roll);
  return bytes;
}
