# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2034,SC2154 # "assert" reads variables, and "run" sets some
#
# The benchmark overwrites a real disk only if it is free, blank and confirmed.

load helpers

BENCH=$BATS_TEST_DIRNAME/../../scripts/bench

setup() {
	make_null_blk 5G
}

# refused CAUSE OPTION...: and nothing is written.
refused() {
	local before

	read_counters "$DISK"
	before=$WRITTEN_BYTES
	run "$BENCH" --output /tmp/results --disk "$DISK" "${@:2}" </dev/null
	[[ $status == 1 && $output == *"$1"* ]]
	read_counters "$DISK"
	assert 'WRITTEN_BYTES == before'
}

@test "a disk that is not confirmed by its name is refused" {
	refused "add --confirm $DISK"
	refused "not confirmed" --confirm yes
}

@test "a disk that is in use is refused, though confirmed" {
	dmsetup create holder --table "0 2048 linear $DISK 0"
	defer remove_dm holder
	refused "is in use" --confirm "$DISK"
}

@test "a disk that holds data is refused, though confirmed" {
	/.boot/bin/mkswap "$DISK"
	refused "holds data (swap)" --confirm "$DISK"
}
