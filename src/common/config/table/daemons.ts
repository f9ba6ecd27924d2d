export const daemonSettings = {} as const;
