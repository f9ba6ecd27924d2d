export const schedulingCodes = {} as const;
