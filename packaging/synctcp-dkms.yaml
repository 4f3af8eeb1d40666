# For nfpm, which build.sh runs in its staging directory.
name: synctcp-dkms
arch: all
version: ${VERSION}
version_schema: none
section: kernel
maintainer: The synctcp authors
license: MIT OR GPL-2.0-only
description: |-
  Sync-TCP congestion control as a kernel module
  The source of tcp_synctcp, for kernels that cannot run the BPF programs.
depends: [dkms]
suggests: [synctcp]
contents:
  - {src: module, dst: "/usr/src/synctcp-${VERSION}", type: tree, expand: true}
  - {src: tree/share/doc/synctcp/copyright, dst: /usr/share/doc/synctcp-dkms/copyright}
scripts:
  postinstall: scripts/dkms-install
  preremove: scripts/dkms-remove
