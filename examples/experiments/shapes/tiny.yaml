# Question: what do short rounds of very short tasks cost?
# Command: heddle simulate examples/experiments/shapes/tiny.yaml --sweep heddle.dynamicAllocation.policy=spark,adaptive
# Notice: under Spark's rules the executors are idle most of the time. The adaptive policy costs less.
# This is the model of "tiny" in bench/shapes.ts.
conf:
  spark.executor.cores: 4
  spark.dynamicAllocation.enabled: true
  spark.dynamicAllocation.maxExecutors: 6
applications:
  - name: tiny
    tail: 6s
    jobs:
      - { name: first, tasks: 200, taskTime: { distribution: uniform, min: 48ms, max: 72ms } }
      - { name: later, tasks: 200, taskTime: { distribution: uniform, min: 48ms, max: 72ms }, pause: 6s, repeat: 3 }
