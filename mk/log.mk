# SPDX-License-Identifier: GPL-2.0
#
# The long checks of the log. "make test" runs a short form of each.

.PHONY: crash-check fuzz-log

crash-check: ## Check 10,000 crash states; SEED=N for others
	@MAKEFLAGS= scripts/crash-check --seed $(or $(SEED),1)

fuzz-log: build/unit/log_fuzz_test ## Fuzz the log's parser and replay; ROUNDS=N, SEED=N
	FUZZ_ROUNDS=$(or $(ROUNDS),100000) FUZZ_SEED=$(or $(SEED),1) $<
