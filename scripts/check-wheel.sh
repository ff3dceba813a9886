#!/usr/bin/env bash
# Installs lotgate outside the checkout, with no extras, and uses it as a newcomer would:
# first from a built wheel, then from this repository's git URL. Needs the package index.
set -euo pipefail

repository=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

"${PYTHON:-python3}" -m venv venv
export PATH="$scratch/venv/bin:$PATH"
pip wheel --quiet --no-deps --wheel-dir dist "$repository"
pip install --quiet dist/lotgate-*.whl

lotgate demo --days 1
lotgate init shop
lotgate plan shop/factory.toml --demand shop/demand.csv --explain --out plan.csv >/dev/null
python - <<'END'
from urllib.request import ProxyHandler, build_opener

from lotgate.launch import local_service

with local_service() as service:
    for path in ("", "page/main.js", "page/style.css", "page.json"):
        build_opener(ProxyHandler({})).open(f"http://{service.ops_address}/{path}").close()
END

pip install --quiet --no-deps --force-reinstall "git+file://$repository"
lotgate demo --days 1 >/dev/null
echo "The wheel and the git URL both work."
