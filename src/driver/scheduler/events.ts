/** What the core reports, for the event log, the progress bar and the simulator. */
export type DriverEvent = { readonly type: string; readonly time: number };
