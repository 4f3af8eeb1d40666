# SPDX-License-Identifier: MIT OR GPL-2.0-only
KDIR ?= /lib/modules/$(shell uname -r)/build
SYNCTCP_VERSION ?= $(shell ../scripts/version 2>/dev/null || echo devel)

# The module needs no BTF, and generating it needs pahole and vmlinux.
KBUILD = $(MAKE) -C $(KDIR) M=$(CURDIR) SYNCTCP_VERSION=$(SYNCTCP_VERSION) \
	CONFIG_DEBUG_INFO_BTF_MODULES=

.PHONY: modules modules_install clean
modules modules_install clean:
	@test -f $(KDIR)/Makefile || { \
		echo "no kernel headers in $(KDIR): install linux-headers-$$(uname -r), or set KDIR" >&2; \
		exit 1; }
	$(KBUILD) $@
