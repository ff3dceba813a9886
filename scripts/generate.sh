#!/usr/bin/env bash
# Writes the Python code of the API into the folder given (default: service).
set -euo pipefail
cd "$(dirname "$0")/.."
out="${1:-service}"
python -m grpc_tools.protoc -I proto --python_out="$out" --mypy_out=quiet:"$out" proto/lotgate/v1/*.proto
python -m grpc_tools.protoc -I proto --grpc_python_out="$out" --mypy_grpc_out=quiet:"$out" proto/lotgate/v1/service.proto
