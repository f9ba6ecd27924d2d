export const schedulingCodes = {
  EXECUTOR_LOST: "A task's executor died on each attempt to run it.",
  FETCH_FAILED: "A stage could not read its shuffle input, though the input was computed again.",
  TASK_KILLED: "A task was killed on each attempt, and not by the scheduler.",
  EVENT_LOG_UNWRITABLE: "The event log cannot be created.",
} as const;
