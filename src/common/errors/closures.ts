export const closureCodes = {} as const;
