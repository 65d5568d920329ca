# SPDX-License-Identifier: GPL-2.0
#
# Kernels beyond the two of "make test". scripts/fetch says what each name is.

KERNELS ?= newest oldest rt arm64 arm64-16k
ARM64_TOOLS := build/aarch64/tests/blockio build/aarch64/tests/soak

.PHONY: test-kernels arm64-programs

test-kernels: ## Build, soak and cut the power on further KERNELS: the newest, PREEMPT_RT, arm64
	@MAKEFLAGS= scripts/test-kernels $(KERNELS)

# For the cross toolchain, in which scripts/test-kernels runs it.
arm64-programs: $(ARM64_TOOLS)
	$(MAKE) -C userspace BUILD='$(CURDIR)/build/aarch64' CFLAGS=-Og CC=aarch64-linux-gnu-gcc-14 \
		$(foreach tool,LD=ld OBJCOPY=objcopy PKG_CONFIG=pkgconf,$(subst =,=aarch64-linux-gnu-,$(tool)))

build/aarch64/tests/blockio: tests/tools/blockio.c
build/aarch64/tests/soak: $(wildcard tests/tools/soak/*.[ch])
$(ARM64_TOOLS):
	@mkdir -p $(@D)
	aarch64-linux-gnu-gcc-14 -D_GNU_SOURCE -Ikernel $(TEST_CFLAGS) -O2 -o $@ $(filter %.c,$^) -laio
