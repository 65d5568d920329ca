# SPDX-License-Identifier: GPL-2.0
#
# The long check of the log's parser. "make test" runs a short form of it.

.PHONY: fuzz-log

fuzz-log: build/unit/log_fuzz_test ## Fuzz the log's parser and replay; ROUNDS=N, SEED=N
	FUZZ_ROUNDS=$(or $(ROUNDS),100000) FUZZ_SEED=$(or $(SEED),1) $<
