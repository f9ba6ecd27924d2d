#!/usr/bin/env bash
# Runs each shape of shapes.ts under two settings, and keeps its event log as FOLDER/<shape>_<setting>.
# It takes about four minutes. Each run has an embedded cluster of its own, and two go at a time.
#   bench/record-shapes.sh FOLDER
set -euo pipefail
out=${1:?Name a folder for the event logs.}
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT
mkdir -p "$out"
# A copy, so that a build in the meantime does not disturb the runs.
cp -r "$root/dist" "$root/bench/shapes.ts" "$scratch"
ln -s "$root/node_modules" "$scratch"

record() {
  local shape=$1 name=$1_$2
  shift 2
  mkdir "$scratch/$name"
  env -u HADOOP_CONF_DIR -u YARN_CONF_DIR HEDDLE_HOME="$scratch/home" \
    node "$scratch/dist/cli.js" submit --master yarn --executor-cores 4 \
    --conf spark.eventLog.enabled=true --conf "spark.eventLog.dir=$scratch/$name" "$@" "$scratch/shapes.ts" "$shape"
  mv "$scratch/$name"/* "$out/$name"
}

dynamic=(--conf spark.dynamicAllocation.enabled=true --conf spark.dynamicAllocation.maxExecutors=6)
idle5s=("${dynamic[@]}" --conf spark.dynamicAllocation.executorIdleTimeout=5s)

for shape in bursty tiny skewed iterative; do
  record "$shape" default "${dynamic[@]}" &
  case $shape in
    bursty | skewed) record "$shape" idle5s "${idle5s[@]}" ;;
    *) record "$shape" static3 --num-executors 3 ;;
  esac
  wait $!
done
