#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# The short form of "make crash-sim".

setup_file() {
	cd "$BATS_TEST_DIRNAME/../.." || return
	make -s build/crash/crash-sim build/crash-asan/crash-sim >/dev/null
}

@test "thousands of crash states keep the promises, with every workload and fault among them" {
	run build/crash/crash-sim --states 12000
	((status == 0))
	[[ $output == *' states='[1-9]* && $output != *'=0 '* ]]
}

@test "the sanitizers find nothing, and a seed runs the same under them" {
	run build/crash-asan/crash-sim --seed 100 --states 600
	((status == 0))
	[[ $output == "$(build/crash/crash-sim --seed 100 --states 600)" ]]
}

@test "every mutant still applies to the engine, and one is caught" {
	scripts/crash-mutants --check
	scripts/crash-mutants --only '^zeroes-ignored$'
}
