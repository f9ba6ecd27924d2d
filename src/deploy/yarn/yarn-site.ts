import { XMLParser, XMLValidator } from "fast-xml-parser";
import { readConfigText } from "../../common/config/properties-file.js";
import { HeddleError } from "../../common/errors/index.js";

/** Hadoop gives up on `${…}` references at this depth too. */
const MAX_EXPANSIONS = 20;

const DEFAULTS = [
  ["yarn.resourcemanager.hostname", "0.0.0.0"],
  // biome-ignore lint/suspicious/noTemplateCurlyInString: Hadoop's own syntax
  ["yarn.resourcemanager.webapp.address", "${yarn.resourcemanager.hostname}:8088"],
] as const;

/** The web address of the ResourceManager that a yarn-site.xml describes. */
export function resourceManagerUrlIn(file: string): string {
  const properties = new Map([...DEFAULTS, ...readHadoopXml(file)]);
  const key = "yarn.resourcemanager.webapp.address";
  let address = properties.get(key)!;
  for (let round = 0; round < MAX_EXPANSIONS && address.length < 1024; round++)
    address = address.replace(/\$\{([^}]+)\}/, (reference, name: string) => {
      return (name.startsWith("env.") ? process.env[name.slice(4)] : properties.get(name)) ?? reference;
    });
  const url = `http://${address.replace(/^0\.0\.0\.0\b/, "127.0.0.1")}${/:\d+$/.test(address) ? "" : ":8088"}`;
  if (!address.includes("${") && URL.canParse(url)) return url;
  const remedy = "Set it, or yarn.resourcemanager.hostname, to the ResourceManager's address.";
  throw new HeddleError("BAD_CONFIG_FILE", `In ${file}, ${key} comes to "${address}", which is no address.`, remedy);
}

function readHadoopXml(file: string): [string, string][] {
  const text = readConfigText(file);
  const verdict = XMLValidator.validate(text);
  if (verdict !== true)
    throw new HeddleError("BAD_CONFIG_FILE", `${file}, line ${verdict.err.line}: ${verdict.err.msg}`, "Fix the XML.");
  const document = new XMLParser({ parseTagValue: false, isArray: (tag) => tag === "property" }).parse(text);
  const properties: { name?: unknown; value?: unknown }[] = document.configuration?.property ?? [];
  return properties.flatMap(({ name, value }) =>
    typeof name === "string" && typeof value === "string" && value ? [[name, value]] : [],
  );
}
