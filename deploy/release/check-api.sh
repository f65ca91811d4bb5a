#!/usr/bin/env bash
# Fails if the working tree lacks a line of api.txt, the exported Go API of the last release. -write rewrites that file.
set -euo pipefail
cd "$(dirname "$0")/../.."
go run ./deploy/release/apicheck "$@" deploy/release/api.txt
