#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# The module on $TEST_KERNEL, one of the further kernels of scripts/fetch. "make test-kernels"
# builds what this needs, and runs it for each.

bats_require_minimum_version 1.5.0

# The page size, what "uname -rvm" must match, and what guard_preflush must.
declare -gA IDENTITY=(
	[newest]='4096 x86_64 .'
	[oldest]='4096 ^6\.1\..*x86_64 Y'
	[rt]='4096 PREEMPT_RT .'
	[arm64]='4096 aarch64 .'
	[arm64-16k]='16384 aarch64 .'
)

setup() {
	PROJECT=$(realpath "$BATS_TEST_DIRNAME/../..")
	PATH=$PROJECT/build:$PROJECT/build/tests:$PATH
	WORK=$BATS_TEST_TMPDIR
}

# guest 'VM-OPTION...' FUNCTION [ARGUMENT]...
guest() {
	# shellcheck disable=SC2086 # one option a word
	"$PROJECT/scripts/vm" --kernel "$TEST_KERNEL" --share "$WORK" --timeout 1500 $1 \
		-- "$PROJECT/tests/kernels/guest" "${@:2}"
}

@test "data stays right in a soak, and a failed PREFLUSH fails its fsync" {
	local identity

	read -ra identity <<<"${IDENTITY[$TEST_KERNEL]}"
	run -0 guest '--disk 128M' soak_and_flush "${identity[@]}"
	echo "# ${lines[0]}; $(grep -c ^round <<<"$output") rounds" >&3
}

@test "a power cut loses nothing that was flushed, and the host can replay the log too" {
	local disks='--disk volatile:plain --disk volatile:logged' bytes

	cd "$WORK"
	truncate -s 128M plain logged
	ramcachectl format logged --size 32M --log internal
	guest "$disks --expect-cut" write_and_cut "$WORK"
	bytes=$(($(tail -n 1 logged.acks) * 9728))

	cp logged copy
	run -1 blockio copy check 0 "$bytes" 1
	guest "$disks" check_after_cut "$WORK"
	ramcachectl recover copy
	blockio copy check 0 "$bytes" 1
}
