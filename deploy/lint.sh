#!/bin/sh
# Checks the Dockerfile and the files here. The tests check the alerts and the dashboard.
set -eu
cd "$(dirname "$0")/.."
hadolint Dockerfile
check-jsonschema --builtin-schema vendor.compose-spec deploy/compose.yaml
kubernetes-validate --strict deploy/kubernetes/*.yaml
promtool check config deploy/prometheus/prometheus.yml
