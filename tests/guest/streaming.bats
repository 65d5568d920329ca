#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2034 # assert and the helpers read these variables
#
# Other users of the device, while a stream of ten times the cache passes through.
# Waits are counted in bytes that the disk, the bottleneck, wrote meanwhile.

load helpers
load modes

# meanwhile COMMAND...: run it, and append to WAITS what the origin wrote.
meanwhile() {
	local before

	read_counters "$ORIGIN"
	before=$WRITTEN_BYTES
	"$@"
	read_counters "$ORIGIN"
	WAITS+=($((WRITTEN_BYTES - before)))
}

beside_a_stream() {
	local WAITS=() round=0 stream median misses

	make_noise
	make_origin 96 mbps=8 max_sectors=128 discard=0
	start_cache 8M
	read_at "$DEV" 0 64
	read_at "$DEV" 0 64
	background dd if=/dev/zero "of=$DEV" bs=1M seek=16 count=80 oflag=direct status=none
	stream=$JOB
	while [[ -d /proc/$stream ]]; do
		round=$((round + 1))
		meanwhile read_at "$DEV" $((1000 + 7 * round)) 1
		meanwhile write_at "$DEV" $((3000 + round)) 1 /tmp/new conv=fsync
	done
	wait "$stream"

	mapfile -t WAITS < <(printf '%s\n' "${WAITS[@]}" | sort -n)
	median=${WAITS[round]}
	echo "waits: ${WAITS[*]}"
	assert 'round >= 4 && median <= 8 * MiB'

	read_status
	misses=${STATUS[read_misses]}
	read_at "$DEV" 0 64
	assert_status read_misses -eq "$misses"
}

# bats test_tags=slow
@test "a stream holds up neither reads nor small fsyncs, and evicts no hot block" {
	each_mode beside_a_stream
}
