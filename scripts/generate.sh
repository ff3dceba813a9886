#!/usr/bin/env bash
# Writes the Python code of the API. With --check, only fails if it is out of date.
set -euo pipefail
cd "$(dirname "$0")/.."
out=service
if [ "${1:-}" = --check ]; then
  out=$(mktemp -d)
  trap 'rm -r "$out"' EXIT
fi
protoc() { python -m grpc_tools.protoc -I proto "$@"; }
protoc --python_out="$out" --mypy_out=quiet:"$out" proto/lotgate/v1/*.proto
protoc --grpc_python_out="$out" --mypy_grpc_out=quiet:"$out" proto/lotgate/v1/service.proto
diff -r -x __init__.py -x __pycache__ "$out/lotgate/v1" service/lotgate/v1
