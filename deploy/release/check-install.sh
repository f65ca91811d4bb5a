#!/usr/bin/env bash
# Installs the commit HEAD as a user would, away from the checkout: from this machine's archive in dist/,
# with go install, and as the library of another module. Run dist.sh first.
set -euo pipefail
umask 022
root=$(git -C "$(dirname "$0")" rev-parse --show-toplevel)
module=$(go -C "$root" list -m)
commit=$(git -C "$root" rev-parse HEAD)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
chmod 755 "$work"
cd "$work"

# as_user runs a command in an empty folder and an empty environment, and never as root.
as_user() {
	local drop=()
	((EUID != 0)) || drop=(setpriv --reuid=65534 --regid=65534 --clear-groups)
	mkdir -p empty
	(cd empty && ${drop[@]+"${drop[@]}"} env -i "$@")
}

expect() { grep -E -m 1 "$1" output || { cat output; echo "check-install: expected $1" >&2; exit 1; }; }

try_swarm() {
	as_user "$1" version >output
	expect '^swarm v[0-9]'
	as_user "$1" demo >output
	expect 'disable'
}

echo "== the archive"
(cd "$root/dist" && sha256sum --check --quiet SHA256SUMS)
tar -xzf "$root"/dist/swarm_*_"$(go env GOOS)_$(go env GOARCH)".tar.gz
archive=$(echo "$work"/swarm_*)
test -s "$archive/LICENSE"
go version -m "$archive/swarm" | grep -c "vcs.revision=$commit" >/dev/null || { echo "check-install: dist/ is of another commit" >&2; exit 1; }
try_swarm "$archive/swarm"

# The module's path leads to a local clone, and git may use nothing but files. The module cache starts
# empty, and takes the dependencies from the user's own where it can.
git clone --quiet --bare "$root" swarm.git
git -C swarm.git update-ref refs/heads/under-test "$commit"
GOPROXY=file://$(go env GOMODCACHE)/cache/download,$(go env GOPROXY)
export GOPROXY GOMODCACHE=$work/modules GOBIN=$work/bin GOPRIVATE=${module%/*} GOFLAGS='-modcacherw -trimpath' GOWORK=off CGO_ENABLED=0
export GIT_ALLOW_PROTOCOL=file GIT_CONFIG_COUNT=1 GIT_CONFIG_KEY_0=url.file://$work/swarm.git.insteadOf GIT_CONFIG_VALUE_0=https://$module

echo "== go install"
go install "$module/cmd/swarm@$commit" 2>output || { cat output; exit 1; }
try_swarm "$work/bin/swarm"

echo "== the library"
mkdir client
git -C "$root" show HEAD:deploy/release/testdata/client.go >client/main.go
(cd client && go mod init example.com/client && go get "$module/pkg/ranking@$commit" && go build -o ../bin/client .) 2>output || { cat output; exit 1; }
as_user "$work/bin/client" "$archive"/testenv/examples/paper/{topology,traffic}.yaml >output
expect '^best: disable_link$'
