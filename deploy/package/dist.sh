#!/bin/sh
# Builds a .deb and a tarball for each of ARCHES into DIST. `make dist` runs it, and provides NFPM.
set -eu
cd "$(dirname "$0")/../.."
: "${NFPM:=nfpm}" "${ARCHES:=amd64 arm64}" "${DIST:=dist}"
if [ -z "${VERSION:-}" ]; then
	VERSION=$(git describe --tags --match 'v[0-9]*' 2>/dev/null) ||
		VERSION=0.0.0+git$(git log -1 --format=%cd.%h --date=format:%Y%m%d%H%M%S 2>/dev/null || echo 0)
fi
VERSION=${VERSION#v}

umask 022
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p "$DIST" "$work/completions"
CGO_ENABLED=0 go build -o "$work/native" ./cmd/cogmac
for shell in bash zsh fish; do
	"$work/native" completion "$shell" >"$work/completions/cogmac.$shell"
done

for GOARCH in $ARCHES; do
	name=cogmac_${VERSION}_linux_$GOARCH
	STAGE=$work/$name
	export GOARCH VERSION STAGE
	mkdir "$STAGE"
	CGO_ENABLED=0 GOOS=linux go build -trimpath -o "$STAGE/cogmac" \
		-ldflags "-s -w -X github.com/cogmac/cogmac/internal/version.release=$VERSION" ./cmd/cogmac
	cp -R LICENSE README.md docs examples deploy "$work/completions" "$STAGE"
	tar -C "$work" --owner=0 --group=0 -czf "$DIST/$name.tar.gz" "$name"
	"$NFPM" package --config deploy/package/nfpm.yaml --packager deb --target "$DIST/cogmac_${VERSION}_$GOARCH.deb"
done
cd "$DIST"
sha256sum cogmac_"$VERSION"_* >SHA256SUMS
