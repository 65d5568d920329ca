# SPDX-License-Identifier: GPL-2.0
#
# The module's objects are listed in Kbuild, and each area adds its targets in mk/.
# "make help" prints the text that follows "##" on a target's line.

KDIR ?= /lib/modules/$(or $(KERNELRELEASE),$(shell uname -r))/build
GUEST_KERNELS := 6.1 6.12

MAKEFLAGS += --no-print-directory
.DELETE_ON_ERROR:
.PHONY: all module tools guest-modules clean help

all: module tools ## Build the module and ramcachectl

module: ## Build dm-ramcache.ko for the running kernel, or for KDIR=...
	@test -d '$(KDIR)' || { echo 'No kernel headers in $(KDIR): install them, or set KDIR.' >&2; exit 1; }
	$(MAKE) -C '$(KDIR)' M='$(CURDIR)' modules

tools: ## Build build/ramcachectl
	$(MAKE) -C userspace

guest-modules: $(GUEST_KERNELS:%=guest-module-%) ## Build build/KERNEL/dm-ramcache.ko for both guest kernels

guest-module-%: ## The same for one: guest-module-6.1 or guest-module-6.12
	+@scripts/build-guest-module $*

clean: ## Remove everything that was built
	rm -rf build generated Module.symvers modules.order
	find . -name .git -prune -o -type f \( -name '*.o' -o -name '*.ko' -o -name '*.mod' \
		-o -name '*.mod.c' -o -name '.*.cmd' -o -name '.*.d' \) -exec rm {} +

help: ## List the targets
	@sed -n 's/^\([^[:space:]#:]*\):.*## */\1\t/p' $(MAKEFILE_LIST) | expand -t 20

include $(sort $(wildcard mk/*.mk))
