#!/bin/bash
# Builds the packages into dist/. "make package" sets VERSION and NFPM.
set -euo pipefail
cd "$(dirname "$0")/.."
umask 022
export VERSION=${VERSION:?} CGO_ENABLED=0
: "${NFPM:?}" "${ARCHES:=amd64 arm64}"
source=$PWD dist=$PWD/dist
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT

build_commands() { # ARCH DIRECTORY
	GOARCH=$1 go build -trimpath -buildvcs=false -o "$2/" \
		-ldflags "-s -X github.com/synctcp/synctcp/internal/version.release=$VERSION" ./cmd/...
}

# The tree is what the tarball unpacks into /usr/local.
stage_tree() {
	local share=$stage/tree/share command
	build_commands "$(go env GOHOSTARCH)" "$stage/native"
	mkdir -p "$share"/{man/man8,bash-completion/completions,zsh/site-functions,fish/vendor_completions.d}
	"$stage/native/synctcpctl" man "$share/man/man8"
	gzip -9n "$share"/man/man8/*
	for command in synctcpctl synctcpbench; do
		"$stage/native/$command" completion bash >"$share/bash-completion/completions/$command"
		"$stage/native/$command" completion zsh >"$share/zsh/site-functions/_$command"
		"$stage/native/$command" completion fish >"$share/fish/vendor_completions.d/$command.fish"
	done
	install -Dm644 -t "$stage/tree/lib/systemd/system" packaging/systemd/*
	install -Dm644 -t "$share/doc/synctcp" packaging/synctcp.toml
	cp -r docs "$share/doc/synctcp/"
	cat LICENSE LICENSES/* >"$share/doc/synctcp/copyright"
}

stage_module() {
	install -Dm644 -t "$stage/module/cc" cc/*.h
	install -Dm644 -t "$stage/module/kmod" kmod/{Kbuild,Makefile,*.c,*.h}
	rm -f "$stage"/module/kmod/*.mod.c
	install -m644 kmod/dkms.conf "$stage/module"
	sed -i "s/#MODULE_VERSION#/$VERSION/" "$stage/module/dkms.conf"
}

# A package's script must stand alone, so each gets a copy of what they share.
stage_scripts() {
	cp -r packaging/scripts "$stage"
	sed -i -e "s/#MODULE_VERSION#/$VERSION/" -e '/^\. .*common$/ { r packaging/scripts/common' -e 'd; }' "$stage"/scripts/*
}

package() { # NAME
	for format in deb rpm; do
		(cd "$stage" && "$NFPM" package --config "$source/packaging/$1.yaml" --packager "$format" --target "$dist" >/dev/null)
	done
}

rm -rf "$dist"
mkdir "$dist"
stage_tree
stage_module
stage_scripts
package synctcp-dkms
for arch in $ARCHES; do
	build_commands "$arch" "$stage/tree/bin"
	ARCH=$arch package synctcp
	name=synctcp_${VERSION}_linux_$arch
	tar -C "$stage" --owner=0 --group=0 --sort=name --transform "s/^tree/$name/" -czf "$dist/$name.tar.gz" tree
done
cd "$dist"
sha256sum synctcp* | tee SHA256SUMS
