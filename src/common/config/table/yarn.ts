export const yarnSettings = {} as const;
