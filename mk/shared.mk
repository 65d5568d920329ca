# SPDX-License-Identifier: GPL-2.0

.PHONY: test-shared

test-shared: ## Two guests on one disk, under lvmlockd and sanlock: leases and takeover
	scripts/deps guest test-ramcachectl test-suite test-log shared-group
	$(MAKE) tools test-tools guest-module-6.12
	bats --timing --print-output-on-failure tests/shared
