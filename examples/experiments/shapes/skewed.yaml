# Question: what does one straggler after a shuffle cost?
# Command: heddle simulate examples/experiments/shapes/skewed.yaml --sweep heddle.dynamicAllocation.policy=spark,adaptive
# Notice: Spark's rules keep five idle executors until it ends. The adaptive policy lets them go, and costs less.
# This is the model of "skewed" in bench/shapes.ts.
conf:
  spark.executor.cores: 4
  spark.dynamicAllocation.enabled: true
  spark.dynamicAllocation.maxExecutors: 6
applications:
  - name: skewed
    stages:
      - { name: map, tasks: 96, taskTime: { distribution: uniform, min: 2000ms, max: 3000ms } }
      - name: reduce
        tasks: 16
        parents: map
        taskTime: [2s, 2s, 2s, 2s, 2s, 40s, 2s, 2s, 2s, 2s, 2s, 2s, 2s, 2s, 2s, 2s]
