#!/usr/bin/env bash
# Builds the release archives of the commit HEAD, and their checksums, into dist/.
#
#   deploy/release/dist.sh [OS/ARCH...]
#
# Without arguments it builds all four, and checks that Windows compiles. The version is the commit's
# tag, or else its pseudo-version. The same commit and toolchain give the same bytes. Needs GNU tar.
set -euo pipefail
umask 022
root=$(git -C "$(dirname "$0")" rev-parse --show-toplevel)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# A clone keeps uncommitted files out, and gives the toolchain a version to stamp.
git -C "$root" diff --quiet HEAD || echo "dist: uncommitted changes are left out" >&2
git clone --quiet --no-checkout "$root" "$work/src"
cd "$work/src"
git checkout --quiet --detach "$(git -C "$root" rev-parse HEAD)"

build() { CGO_ENABLED=0 GOOS=${1%/*} GOARCH=${1#*/} go build -buildvcs=true -trimpath -ldflags='-s -w' -o "$2" ./cmd/swarm; }

archive() {
	build "$1" "$work/swarm"
	version=$(go version -m "$work/swarm" | awk '$1 == "mod" { print $3 }')
	[[ $version == v* ]] || { echo "dist: the toolchain stamped no version" >&2; exit 1; }
	name=swarm_${version#v}_${1/\//_}
	mkdir "$work/$name"
	mv "$work/swarm" "$work/$name"
	git archive HEAD LICENSE docs testenv/examples/paper $(git ls-files README.md) | tar -x -C "$work/$name"
	licences "$work/$name/swarm" >"$work/$name/THIRD_PARTY_LICENSES"
	tar -C "$work" --sort=name --owner=0 --group=0 --numeric-owner --mode=go-w --mtime="@$(git log -1 --format=%ct)" -c "$name" |
		gzip -n >"$work/dist/$name.tar.gz"
}

# licences prints the licence and notice files of Go and of each module in a binary.
licences() {
	go version -m "$1" | awk '$1 == "dep" { print $2 }' | xargs go list -m -f '{{.Path}} {{.Dir}}' |
		cat <(echo "Go $(go env GOROOT)") - | while read -r module folder; do
		printf '\n==== %s ====\n\n' "$module"
		find "$folder/" -maxdepth 1 -type f \( -iname 'licen[cs]e*' -o -iname 'copying*' -o -iname 'notice*' \) -print0 | LC_ALL=C sort -z | xargs -0r cat
	done
}

mkdir "$work/dist"
if (($# == 0)); then
	set -- linux/amd64 linux/arm64 darwin/amd64 darwin/arm64
	build windows/amd64 "$work/swarm.exe"
fi
for target; do archive "$target"; done
(cd "$work/dist" && sha256sum -- *.tar.gz >SHA256SUMS)
rm -rf "$root/dist"
mv "$work/dist" "$root/dist"
cat "$root/dist/SHA256SUMS"
