#!/usr/bin/env bash
# Fails if the working tree changes the exported Go API in a way that breaks users of the last release.
#
#   deploy/release/check-api.sh [TAG or COMMIT]
#
# The default is the one that the file last-release names.
set -euo pipefail
apidiff=golang.org/x/exp/cmd/apidiff@v0.0.0-20261121134650-e1094eeca1b5
cd "$(dirname "$0")"
release=${1:-$(grep -v '^#' last-release)}
if [[ $release == none ]]; then
	echo "check-api: there is no release yet, so nothing was compared"
	exit
fi
cd "$(git rev-parse --show-toplevel)"
git rev-parse --quiet --verify "$release^{commit}" >/dev/null || { echo "check-api: this clone lacks $release; fetch the whole history, with tags" >&2; exit 1; }
module=$(go list -m)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

GOBIN=$work go install "$apidiff"
mkdir "$work/release"
git archive "$release" | tar -x -C "$work/release"
(cd "$work/release" && "$work/apidiff" -m -w "$work/release.api" "$module")
# apidiff succeeds whatever it finds, and reports each internal package that it skips.
"$work/apidiff" -m -incompatible "$work/release.api" "$module" >"$work/changes" 2>"$work/log" || { cat "$work/log" >&2; exit 1; }
if [[ -s $work/changes ]]; then
	echo "check-api: these changes break users of $release:" >&2
	cat "$work/changes" >&2
	exit 1
fi
echo "check-api: compatible with $release"
