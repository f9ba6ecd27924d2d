export const engineCodes = {
  INVALID_SETTING: "A setting has a value that it cannot take, or contradicts another.",
  INVALID_ARGUMENT: "An operator was given an argument that it cannot take.",
  TIMED_OUT: "Something did not happen before its deadline.",
} as const;
