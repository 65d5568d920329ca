#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2034 # assert and the helpers read these variables
#
# Draining while writes keep coming, and draining for a long time.

load helpers
load modes

drain_under_load() {
	make_origin 16 irqmode=2 completion_nsec=5000000
	start_cache 8M "${HOLD[@]}"
	start_load "$DEV" --ops write,append
	wait_status dirty_bytes -gt 0
	timeout 60 dmsetup message "$CACHE" 0 drain
	timeout 60 dmsetup message "$CACHE" 0 write_through on
	assert_status write_through = 1
	stop_load
	verify "$ORIGIN"
}

@test "drain and the switch to write-through finish under constant writes" {
	each_mode drain_under_load
}

detach_under_load() {
	make_null_blk 16M irqmode=2 completion_nsec=5000000
	prepare_origin "$DISK" 32768
	make_layer volume "$ORIGIN"
	ramcachectl attach /dev/mapper/volume --cache 8M
	CACHE=volume message durability "$MODE"
	start_load /dev/mapper/volume --ops write,append
	CACHE=volume wait_status dirty_bytes -gt 0
	timeout 60 ramcachectl detach /dev/mapper/volume
	stop_load
	[[ $(dmsetup table) != *ramcache* ]]
	verify "$ORIGIN"
}

@test "detach finishes under constant writes" {
	each_mode detach_under_load strict unsafe
}

# fill_slow_cache MIB: that much dirty data, over a disk that takes 1 MiB a second.
fill_slow_cache() {
	make_null_blk "$(($1 + LOG_ROOM))M" mbps=1 max_sectors=32 discard=0
	local origin=$DISK

	make_null_blk "$((4 * $1 + LOG_ROOM))M"
	prepare_origin "$origin" $(($1 * 2048)) "$DISK"
	start_cache "$((5 * $1))M" "${HOLD[@]}" dirty_limit 50
	dd if=/dev/zero "of=$DEV" bs=1M "count=$1" oflag=direct status=none
}

interrupted_drain() {
	fill_slow_cache 4
	background dmsetup message "$CACHE" 0 drain
	wait_for 30 has_written "$ORIGIN" $((256 * KiB))
	kill -TERM "$JOB"
	refute wait "$JOB"
	read_counters "$ORIGIN"
	assert 'WRITTEN_BYTES < 4 * MiB'
	blkdiscard -f "$DEV"
}

has_written() {
	read_counters "$1" && ((WRITTEN_BYTES >= $2))
}

@test "a signal interrupts a drain" {
	each_mode interrupted_drain strict
}

# bats test_tags=slow
@test "a signal interrupts a drain in the other modes" {
	each_mode interrupted_drain logged ordered unsafe
}

# The guest's kernel reports a task that is blocked for 30 s, within 60 s.
long_drain() {
	local start

	fill_slow_cache 130
	start=$SECONDS
	"${DRAIN[@]}"
	assert 'SECONDS - start > 65'
	has_written "$ORIGIN" $((130 * MiB))
}

# bats test_tags=slow
@test "a drain of two minutes is not taken for a hung task" {
	DRAIN=(message drain)
	each_mode long_drain ordered
}

# bats test_tags=slow
@test "a removal of two minutes is not taken for a hung task" {
	DRAIN=(remove_cache)
	each_mode long_drain unsafe
}
