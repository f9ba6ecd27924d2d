export const simulatorCodes = {} as const;
