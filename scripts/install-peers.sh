#!/usr/bin/env bash
# Installs the Apache Spark that `npm run test:interop` compares with, under PEERS_HOME. Needs Java 17 and Python 3.
set -euo pipefail

version=4.3.0
venv=${PEERS_HOME:-${TMPDIR:-/tmp}/peers}/venv

for tool in java python3; do
  command -v "$tool" > /dev/null || { echo "Spark needs $tool, which is not on PATH." >&2; exit 1; }
done

# pip writes a package's metadata last, so an interrupted installation is done again.
installed=$("$venv/bin/python" -c 'from importlib.metadata import version; print(version("pyspark"))' 2> /dev/null || true)
if [ "$installed" != "$version" ]; then
  python3 -m venv "$venv"
  "$venv/bin/pip" install --quiet "pyspark==$version"
fi
echo "Spark $version is in $venv"
