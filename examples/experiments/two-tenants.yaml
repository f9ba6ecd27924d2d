# Question: what does one tenant's idle timeout do to another on a full cluster?
# Command: heddle simulate examples/experiments/two-tenants.yaml --sweep spark.dynamicAllocation.executorIdleTimeout=60s,3s
# Notice: the notebook takes every executor that fits and then sits idle. At Spark's 60 s the query waits until the
#   notebook ends. At 3 s the query takes less than half as long, and the notebook only a few seconds longer.
nodes:
  # Room for four executors and both ApplicationMasters.
  - { count: 2, cores: 9, memory: 16g }
conf:
  spark.executor.cores: 4
  spark.dynamicAllocation.enabled: true
applications:
  - name: notebook
    startup: { executor: 2s }
    jobs:
      - { name: load, tasks: 48, taskTime: 2s }
      - { name: plot, tasks: 4, taskTime: 1s, pause: 30s }
  - name: query
    arrival: 12s
    startup: { executor: 2s }
    stages:
      - { name: scan, tasks: 16, taskTime: 2s }
