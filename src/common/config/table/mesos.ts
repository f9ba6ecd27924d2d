import { duration, list, text } from "../setting.js";

export const mesosSettings = {
  "spark.mesos.role": text("*", "The role whose share the application's executors count against."),
  "heddle.mesos.weights": list(
    "For the ResourceManager: weights of roles, as `etl=2,adhoc=0.5`. Any other role has 1.",
  ),
  "heddle.mesos.offerTimeout": duration(
    "30s",
    "ms",
    "For the ResourceManager: an offer that is unanswered for this long is rescinded. Mesos's default is no limit.",
    { min: 100 },
  ),
} as const;
