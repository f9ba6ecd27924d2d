import { test } from "vitest";
import { heddleWithCluster } from "../support/cli.js";
import { dynamicAllocation, expectConformance } from "./suite.js";

const user = heddleWithCluster();

test.each([
  ["local", ["--master", "local[2,4]"]],
  ["yarn, client mode", ["--master", "yarn", ...dynamicAllocation]],
  [
    "yarn, cluster mode, with shuffle tracking",
    [
      "--master",
      "yarn",
      "--deploy-mode",
      "cluster",
      "--conf",
      "spark.shuffle.service.enabled=false",
      ...dynamicAllocation,
    ],
  ],
])("%s", (_, flags) => expectConformance(user, flags));
