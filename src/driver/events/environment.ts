import { userInfo } from "node:os";
import type { Config } from "../../common/config/config.js";
import { version } from "../../common/runtime.js";
import type { Environment } from "./spark-json.js";

export function environmentOf({ properties }: Config): Environment {
  return { user: userName(), heddleVersion: version, nodeVersion: process.version, properties };
}

function userName(): string {
  try {
    return userInfo().username;
  } catch {
    // A container's user often has no entry in the password file.
    return process.env.USER ?? "unknown";
  }
}
