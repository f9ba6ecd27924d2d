export const simulatorSettings = {} as const;
