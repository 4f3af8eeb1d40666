# SPDX-License-Identifier: MIT OR GPL-2.0-only
KDIR ?= /lib/modules/$(shell uname -r)/build

# The module needs no BTF, and generating it needs pahole and vmlinux.
KBUILD = $(MAKE) -C $(KDIR) M=$(CURDIR) CONFIG_DEBUG_INFO_BTF_MODULES=

.PHONY: modules modules_install clean
modules modules_install clean:
	@test -f $(KDIR)/Makefile || { \
		echo "no kernel headers in $(KDIR): install linux-headers-$$(uname -r), or set KDIR" >&2; \
		exit 1; }
	$(KBUILD) $@
