#!/usr/bin/env bash
# Installs the lowest versions that pyproject.toml allows, and runs the demo and the commands
# that need an extra on them. Needs the package index.
set -euo pipefail

repository=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

"${PYTHON:-python3}" -m venv venv
export PATH="$scratch/venv/bin:$PATH"
python - "$repository/pyproject.toml" >floors.txt <<'END'
import sys
import tomllib

with open(sys.argv[1], "rb") as file:
    project = tomllib.load(file)["project"]
extras = project["optional-dependencies"]
for each in project["dependencies"] + extras["excel"] + extras["plot"]:
    print(each.replace(">=", "=="))
END
pip install --quiet -c floors.txt "$repository[excel,plot]"

lotgate demo --days 1
lotgate init shop
cd shop
lotgate plan factory.toml --demand demand.csv --solver highs --out plan.xlsx >/dev/null
lotgate-sim compare factory.toml --demand demand.csv --policies uniform,conwip \
  --minutes "2 d" --replications 2 --tuning 0 --jobs 1 --out report >/dev/null
for command in lotgate "lotgate serve" "lotgate-sim run"; do $command --help >/dev/null; done
echo "The lowest versions work."
