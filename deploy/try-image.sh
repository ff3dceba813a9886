#!/bin/sh
# Builds the image with buildah, runs the service in it on loopback, and has the simulator in the
# same image play against it. Arguments go to `buildah build`: --build-arg BASE_IMAGE=..., say.
set -eu
cd "$(dirname "$0")/.."

buildah build --format docker --tag lotgate "$@" .
container=$(buildah from lotgate)
trap 'buildah rm "$container" >/dev/null' EXIT
play=$(cat <<'PLAY'
set -eu
test "$(id -u)" != 0
LOTGATE_LISTEN=127.0.0.1:0 LOTGATE_OPS_LISTEN=127.0.0.1:0 lotgate serve >/tmp/addresses &
service=$!
trap 'kill $service 2>/dev/null || true' EXIT
until test -s /tmp/addresses; do kill -0 $service; sleep 0.2; done
address() { python3 -c "import json; print(json.load(open('/tmp/addresses'))['$1'])"; }

LOTGATE_OPS_LISTEN=$(address ops_listen) python3 /opt/lotgate/healthcheck.py $service
# Only /data and /tmp can be written, so this shows that the twin came compiled.
python3 -c "from lotgate.twin.cache import is_compiled; assert is_compiled()"
lotgate init /tmp/fab --example paper >/dev/null
lotgate-sim run /tmp/fab/factory.toml --demand /tmp/fab/demand.csv --minutes 10000 \
    --server "$(address listen)"
kill $service
wait $service
if LOTGATE_OPS_LISTEN=$(address ops_listen) python3 /opt/lotgate/healthcheck.py $$; then exit 1; fi
test -s /data/lotgate.db
echo "The image works."
PLAY
)
buildah run "$container" -- sh -c "$play"
