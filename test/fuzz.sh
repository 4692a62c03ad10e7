#!/bin/sh
# Runs every fuzz target, or those whose package and name match $1, for FUZZTIME each.
# Minimising each new input would leave the slower targets little time to fuzz, so it is off.
set -u
cd "$(dirname "$0")/.."
status=0
for target in $(grep -r --include='*_test.go' -o '^func Fuzz[A-Za-z0-9]*' . | sed 's|/[^/]*:func |:|' | grep -E "${1:-.}" | sort); do
	echo "== $target"
	go test "${target%:*}" -run '^$' -fuzz "^${target#*:}\$" -fuzztime "${FUZZTIME:-2m}" -fuzzminimizetime 0 || status=1
done
exit $status
