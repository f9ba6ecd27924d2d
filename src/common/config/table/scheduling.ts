export const schedulingSettings = {} as const;
