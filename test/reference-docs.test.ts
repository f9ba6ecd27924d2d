import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { referencePages } from "../scripts/write-reference.js";
import { settings } from "../src/common/config/table/index.js";
import { errorCatalogue } from "../src/common/errors/index.js";

const source = readdirSync("src", { recursive: true })
  .filter((file) => /\.tsx?$/.test(file) && !/^common\/(errors|config\/table)\//.test(file))
  .map((file) => readFileSync(`src/${file}`, "utf8"))
  .join("\n");

test.each(Object.entries(referencePages()))("docs/%s is current (npm run docs)", (name, text) => {
  expect(readFileSync(`docs/${name}`, "utf8")).toBe(text);
});

test("every error code is raised somewhere", () => {
  const codes = Object.values(errorCatalogue).flatMap(Object.keys);
  expect(codes.filter((code) => !source.includes(`"${code}"`))).toEqual([]);
});

test("every setting is read somewhere", () => {
  // Some are read through a prefix, such as `${role}.memory`, so the last part of the key is what must appear.
  const isRead = (key) => source.includes(`"${key}"`) || source.includes(`}.${key.split(".").at(-1)}\``);
  expect(Object.keys(settings).filter((key) => !isRead(key))).toEqual([]);
});

test("every link between the docs leads to a file", () => {
  const pages = [
    "README.md",
    ...readdirSync("docs")
      .filter((name) => name.endsWith(".md"))
      .map((name) => `docs/${name}`),
  ];
  const broken = pages.flatMap((page) =>
    [...readFileSync(page, "utf8").matchAll(/\]\((?!https?:|#)([^)#]+)/g)]
      .filter(([, target]) => !existsSync(join(dirname(page), target)))
      .map(([, target]) => `${page}: ${target}`),
  );
  expect(broken).toEqual([]);
});
