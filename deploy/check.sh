#!/usr/bin/env bash
# Validates what deploy/ holds, as far as that goes without a container engine or a cluster.
# Needs promtool, Java 17 and Python 3.11 or later. The validators are installed into the user's cache.
set -euo pipefail
cd "$(dirname "$0")"

tools=${XDG_CACHE_HOME:-$HOME/.cache}/swarm/validators
if ! cmp -s check-requirements.txt "$tools/requirements.txt"; then
	python3 -m venv --clear "$tools"
	"$tools/bin/pip" install --quiet --requirement check-requirements.txt
	cp check-requirements.txt "$tools/requirements.txt"
fi
export PATH=$tools/bin:$PATH

promtool check config compose/prometheus.yaml
promtool test rules monitoring/alerts_test.yaml
check-jsonschema --builtin-schema vendor.compose-spec compose/compose.yaml
kubernetes-validate --strict kubernetes/{ingest,rank,publish}.yaml
SWARM_TEST_DEPLOY=1 go test -count=1 -run TestDeploy ../cmd/swarm
