# SPDX-License-Identifier: GPL-2.0
#
# The soak and the guest tests on a debug kernel. See docs/testing.md.

SOAK_MINUTES ?= 30
SOAK_MODES ?= strict logged ordered unsafe
SOAK_SEED ?= 1
SOAK_OPTIONS = --minutes '$(SOAK_MINUTES)' --seed '$(SOAK_SEED)' $(SOAK_MODES:%=--mode %)

.PHONY: torture soak

torture: ## Build a kernel with KASAN and lockdep; run the soak and the guest tests on it
	@MAKEFLAGS= scripts/torture $(SOAK_OPTIONS)

soak: ## The soak alone, for SOAK_MINUTES=30 over SOAK_MODES, from SOAK_SEED=1
	@MAKEFLAGS= scripts/torture $(SOAK_OPTIONS) soak
