import { createHash } from "node:crypto";
import { type Content, type Html, html, trusted } from "./html.js";
import { SCRIPT } from "./script.js";
import { STYLES } from "./styles.js";

const hashOf = (source: string): string => `'sha256-${createHash("sha256").update(source).digest("base64")}'`;

/** Only the library's own stylesheet and script apply, and nothing can be fetched. `style` attributes are refused. */
const CONTENT_SECURITY_POLICY = [
  "default-src 'none'",
  `style-src ${hashOf(STYLES)}`,
  `script-src ${hashOf(SCRIPT)}`,
  "img-src data:",
  "base-uri 'none'",
  "form-action 'none'",
].join("; ");

export interface Page {
  /** What sort of page this is, shown above the title. */
  readonly kind: string;
  readonly title: string;
  readonly body: Content;
}

/** A whole document. The empty icon keeps browsers from asking for one. */
export function page({ kind, title, body }: Page): Html {
  return html`<!doctype html>
    <html lang="en"><head><meta charset="utf-8">
    <meta http-equiv="Content-Security-Policy" content="${CONTENT_SECURITY_POLICY}">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <title>${title} · Heddle</title><link rel="icon" href="data:,">
    <style>${trusted(STYLES)}</style></head>
    <body><header><p><b>Heddle</b> ${kind}</p><h1>${title}</h1></header>
    <main>${body}</main>
    <script>${trusted(SCRIPT)}</script></body></html>
  `;
}
