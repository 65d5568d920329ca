# SPDX-License-Identifier: GPL-2.0

.PHONY: bench bench-publish

bench: ## Run the benchmark; for options, BENCH='--help'
	scripts/deps guest test-format test-ramcachectl bench
	+scripts/bench $(BENCH)

bench-publish: ## Put the latest results of "make bench" into docs/benchmarks.md
	scripts/bench --publish
