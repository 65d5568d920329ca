#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# The short form of "make crash-check".

@test "crash states keep the promises of strict and ordered, and unsafe is caught" {
	"$BATS_TEST_DIRNAME/../../scripts/crash-check" --kernel "${TEST_KERNEL:-6.12}" \
		--dir "$BATS_TEST_TMPDIR" --states 800 --sample 1 --steps 700 \
		--only '^strict-(no-log|internal|roomy)|^ordered-(internal|external|log)|^switch-int'
}
