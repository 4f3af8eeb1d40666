# For nfpm, which build.sh runs in its staging directory.
name: synctcp
arch: ${ARCH}
version: ${VERSION}
version_schema: none
section: net
maintainer: The synctcp authors
license: MIT OR GPL-2.0-only
description: |-
  Sync-TCP congestion control for Linux
  Keeps a link full at a few milliseconds of queue, and gives way to other
  traffic. Runs in Linux 6.1 or later through BPF, with no daemon.
contents:
  - {src: tree/bin/*, dst: /usr/bin/}
  - {src: tree/lib/systemd/system/*, dst: /usr/lib/systemd/system/}
  - {src: tree/share/man/man8/*, dst: /usr/share/man/man8/}
  - {src: tree/share/doc/synctcp, dst: /usr/share/doc/synctcp, type: tree}
  - {src: tree/share/bash-completion/completions/*, dst: /usr/share/bash-completion/completions/}
  - {src: tree/share/fish/vendor_completions.d/*, dst: /usr/share/fish/vendor_completions.d/}
  - {src: tree/share/zsh/site-functions/*, dst: /usr/share/zsh/vendor-completions/, packager: deb}
  - {src: tree/share/zsh/site-functions/*, dst: /usr/share/zsh/site-functions/, packager: rpm}
  - {dst: /etc/synctcp, type: dir}
  # Any change to this file makes dpkg stop and ask everyone who has edited theirs.
  - {src: tree/share/doc/synctcp/synctcp.toml, dst: /etc/synctcp/synctcp.toml, type: config|noreplace}
scripts:
  postinstall: scripts/after-install
  preremove: scripts/before-remove
  postremove: scripts/after-remove
