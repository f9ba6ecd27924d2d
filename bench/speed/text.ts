/** The input of the word count. */
import { appendFileSync, readFileSync } from "node:fs";

const COPIES = 100;

/** Writes `book` a hundred times, or without one, made-up text of about the size and vocabulary of Moby Dick. */
export function writeText(path: string, book: string | undefined): void {
  // Spark would count a byte order mark in the middle of a file as part of a word.
  const text = book ? readFileSync(book, "utf8").replace(/^\uFEFF/, "") : madeUpBook();
  for (let copy = 0; copy < COPIES; copy++) appendFileSync(path, text);
}

/** A word's frequency falls with its rank, and its length grows, as in prose. */
function madeUpBook(): string {
  let state = 1;
  const word = (): string => {
    state = (state * 48_271) % 2_147_483_647;
    const rank = Math.floor(60_000 ** (state / 2_147_483_647));
    return (rank ** 2).toString(26);
  };
  return Array.from({ length: 21_000 }, () => `${Array.from({ length: 10 }, word).join(" ")}\n`).join("");
}
