# Question: what should happen to executors in a long pause between two wide stages?
# Command: heddle simulate examples/experiments/shapes/bursty.yaml --sweep heddle.dynamicAllocation.policy=spark,adaptive
# Notice: Spark's rules keep all six through the pause. The adaptive policy lets them go, and costs less.
# This is the model of "bursty" in bench/shapes.ts.
conf:
  spark.executor.cores: 4
  spark.dynamicAllocation.enabled: true
  spark.dynamicAllocation.maxExecutors: 6
applications:
  - name: bursty
    jobs:
      - { name: first, tasks: 96, taskTime: { distribution: uniform, min: 1600ms, max: 2400ms } }
      - { name: small, tasks: 8, taskTime: { distribution: uniform, min: 800ms, max: 1200ms }, pause: 30s }
      - { name: second, tasks: 96, taskTime: { distribution: uniform, min: 1600ms, max: 2400ms }, pause: 3s }
