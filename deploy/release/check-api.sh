#!/usr/bin/env bash
# Guards the exported Go API against the snapshot in api/, which has apidiff's export data for each public package.
#
#   deploy/release/check-api.sh          fails if the working tree breaks users of the snapshot
#   deploy/release/check-api.sh -write   takes the snapshot, for a release
set -euo pipefail
apidiff=golang.org/x/exp/cmd/apidiff@v0.0.0-20261121134650-e1094eeca1b5
cd "$(dirname "$0")/../.."
snapshot=deploy/release/api
module=$(go list -m)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
GOBIN=$work go install "$apidiff"

write() {
	export CGO_ENABLED=0 GOFLAGS=-trimpath # export data holds file names
	go list -f '{{if and .GoFiles (ne .Name "main")}}{{.ImportPath}}{{end}}' ./... | grep -vE '/internal(/|$)' | while read -r package; do
		file=$work/api/${package#"$module"/}.export
		mkdir -p "$(dirname "$file")"
		"$work/apidiff" -w "$file" "$package"
	done
	rm -rf "$snapshot"
	mv "$work/api" "$snapshot"
	echo "check-api: wrote $(packages | wc -l) packages to $snapshot"
}

packages() { (cd "$snapshot" && find . -name '*.export' | sed 's|^\./||; s|\.export$||' | sort); }

# breaks prints a package's incompatible changes. apidiff itself succeeds whatever it finds, and fails if the package is gone.
breaks() {
	{ "$work/apidiff" -incompatible "$snapshot/$1.export" "$module/$1" 2>&1 || echo "cannot be compared"; } |
		sed -E "/^- ModelVersion: value changed/d; s|^(- )?|$1: |" # that constant is there to be raised
}

check() {
	[[ -d $snapshot && -n $(packages) ]] || { echo "check-api: $snapshot has no snapshot; make api-snapshot takes one" >&2; exit 1; }
	for package in $(packages); do breaks "$package"; done >"$work/changes"
	if [[ -s $work/changes ]]; then
		echo "check-api: these changes break users of the last release:" >&2
		cat "$work/changes" >&2
		exit 1
	fi
	echo "check-api: $(packages | wc -l) packages are compatible with the last release"
}

case ${1:-} in
-write) write ;;
'') check ;;
*) echo "usage: $0 [-write]" >&2 && exit 2 ;;
esac
