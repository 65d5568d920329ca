#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# scripts/test must count every kind of failure. It runs here in a scratch project,
# with a stand-in for bats that prints a given result.

bats_require_minimum_version 1.5.0

setup() {
	cd "$BATS_TEST_TMPDIR" || return
	mkdir -p scripts/{packages,guest} tests/host build
	cp "$BATS_TEST_DIRNAME"/../../scripts/{test,lib.bash} scripts/
	cp "$BATS_TEST_DIRNAME"/../../scripts/guest/kernel-reports scripts/guest/
	ln -s /bin/true scripts/deps
	touch tests/host/a.bats
	echo 'tools test-tools: ; @true' >Makefile
}

# bats_gives STATUS LINE...
bats_gives() {
	printf '%s\n' "${@:2}" >result
	printf '#!/bin/sh\ncat result\nexit %d\n' "$1" >build/bats
	chmod +x build/bats
}

@test "passes are counted and skips are not" {
	bats_gives 0 1..3 'ok 1 a' 'ok 2 b # skip' 'ok 3 c'
	run -0 scripts/test host
	[[ ${lines[-1]} == "2 passed, 0 failed" ]]
}

@test "a failed test fails the run" {
	bats_gives 1 1..2 'ok 1 a' 'not ok 2 b'
	run -1 scripts/test host
	[[ ${lines[-1]} == "1 passed, 1 failed" ]]
}

@test "tests that were planned and never finished count as failed" {
	bats_gives 0 1..4 'ok 1 a' 'not ok 2 b'
	run -1 scripts/test host
	[[ ${lines[-1]} == "1 passed, 3 failed" ]]
}

@test "the summary repeats what failed, and the kernel's report" {
	bats_gives 125 1..3 'not ok 1 a' 'ok 2 b' '# 1' '# 2' '[9.5] BUG: soft lockup'
	run -1 scripts/test host
	[[ $output == *seconds*'[host] failed'*'not ok 1 a'*'soft lockup'*'1 passed, 2 failed' ]]
}

@test "a bad exit status counts as a failure though every test passed" {
	bats_gives 125 1..1 'ok 1 a'
	run -1 scripts/test host
	[[ ${lines[-1]} == "1 passed, 1 failed" ]]
}

@test "a failed build counts as a failure" {
	echo 'tools test-tools: ; @false' >Makefile
	run -1 scripts/test host
	[[ ${lines[-1]} == "0 passed, 1 failed" ]]
}

@test "a run without tests does not pass" {
	bats_gives 0 1..0
	run -1 scripts/test host
	[[ ${lines[-1]} == "0 passed, 0 failed" ]]
}
