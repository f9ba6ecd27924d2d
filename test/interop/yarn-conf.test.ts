import { existsSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { Config } from "../../src/common/config/config.js";
import { readPropertiesFile } from "../../src/common/config/properties-file.js";
import { resourceManagerUrlIn } from "../../src/deploy/yarn/yarn-site.js";
import { projectRoot } from "../support/cli.js";

const samples = join(projectRoot, "../shared/data/yarn-conf");

// The addresses in these files are only parsed.
describe.skipIf(!existsSync(samples))("real configuration files", () => {
  test.each([
    ["emr", 4743, "client"],
    ["tabs", 512, "cluster"],
  ])("%s/spark-defaults.conf", (name, memory, mode) => {
    const config = new Config(readPropertiesFile(join(samples, name, "spark-defaults.conf")));
    expect([config.get("spark.executor.memory"), config.get("spark.submit.deployMode")]).toEqual([memory, mode]);
  });

  test("yarn-site.xml gives the web address, directly or through references", () => {
    expect(resourceManagerUrlIn(join(samples, "hdp-2.2"))).toMatch(/^http:\/\/sandbox\.[\w.]+:8088$/);
    expect(resourceManagerUrlIn(join(samples, "three-queues"))).toBe("http://xxxxxxxxxx:8088");
  });
});
