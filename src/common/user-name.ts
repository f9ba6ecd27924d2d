import { userInfo } from "node:os";

/** A container's user id often has no entry in the user database. */
export function userName(): string {
  try {
    return userInfo().username;
  } catch {
    return process.env.USER ?? "unknown";
  }
}
