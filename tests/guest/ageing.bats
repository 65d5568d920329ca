#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# When dirty blocks leave for the disk. Write-behind is off, or it would take the
# bursts at once.

load helpers
load trace

# How late an emulated guest's timers may be.
SLACK_MS=700

# record_until_clean STEP...: the times in the record count from the first write.
record_until_clean() {
	blockio "$DEV" "$@" && wait_status dirty_bytes -eq 0 && save_record
}

rewritten_block_leaves_on_time() {
	blockio "$DEV" repeat 50 0 write 0 4K 1 sleep 100 && message drain && save_record &&
		measure disk W && assert "FIRST_MS >= 3000 && FIRST_MS <= 4000 + $SLACK_MS"
}

@test "a block reaches the disk by max_age and not long before even while it is rewritten" {
	make_null_blk 8M
	create_cache "$DISK" 4M max_age 4
	start_recording "$DISK"
	attempt rewritten_block_leaves_on_time
	blockio "$DISK" check 0 4K 1
}

# bats test_tags=slow
@test "a set rewritten every second under max_age 30 has nine in ten writes cancelled" {
	make_null_blk 8M
	create_cache "$DISK" 16M max_age 30
	blockio "$DEV" repeat 31 0 write 0 1M 1 sleep 1000 end write 0 1M 2
	read_counters "$DISK"
	assert 'WRITTEN_BYTES >= MiB'
	message drain
	read_counters "$DISK"
	assert 'WRITTEN_BYTES * 10 <= 32 * MiB'
	assert_status write_bytes -eq $((32 * MiB)) written_bytes -eq "$WRITTEN_BYTES" \
		cancelled_bytes -ge $((32 * MiB - WRITTEN_BYTES)) cancelled_bytes -le $((31 * MiB))
	blockio "$DISK" check 0 1M 2
}

burst_leaves_at_once() {
	record_until_clean write 0 4M 1 sleep 3000 && measure disk W &&
		assert 'TOTAL_BYTES == 4 * MiB && FIRST_MS >= 3000 && LAST_MS - FIRST_MS <= 1000'
}

@test "a burst leaves within one second under update_policy individual" {
	make_null_blk 8M
	create_cache "$DISK" 64M max_age 4 update_policy individual write_behind off \
		decluster_range 3 decluster_threshold 256
	start_recording "$DISK"
	attempt burst_leaves_at_once
	assert_status declustered -eq 0
}

# Print the most that reached the disk within any half second.
largest_dose() {
	awk '$2 == "disk" {
		ms[++n] = $1; bytes[n] = $5 * 512; sum += bytes[n]
		while (ms[old + 1] < $1 - 500)
			sum -= bytes[++old]
		if (sum > most)
			most = sum
	} END { print most }' "$RECORD"
}

burst_leaves_spread() {
	record_until_clean write 0 4M 1 sleep 5000 && measure disk W &&
		assert "TOTAL_BYTES == 4 * MiB && $(largest_dose) <= 2 * MiB" &&
		assert "FIRST_MS >= 2000 && LAST_MS - FIRST_MS >= 2500 && LAST_MS <= 6000 + $SLACK_MS"
}

@test "a burst is spread over the range under update_policy decluster" {
	make_null_blk 8M
	create_cache "$DISK" 64M max_age 6 write_behind off decluster_range 3 decluster_threshold 256
	start_recording "$DISK"
	attempt burst_leaves_spread
	# Neighbours move together, so the writes stay large.
	assert 'TOTAL_BYTES / COUNT >= 128 * KiB'
	assert_status declustered -ge 512
}

# Print on how many occasions, a quarter of a second apart, the disk was written to.
occasions() {
	awk '$2 == "disk" { n += !n || $1 - last > 250; last = $1 } END { print n }' "$RECORD"
}

trickle_leaves_in_batches() {
	record_until_clean repeat 8 64K write 0 4K 1 sleep 400 && measure disk W &&
		assert "COUNT == 8 && $(occasions) <= 3"
}

@test "a trickle leaves in batches under update_policy periodic" {
	make_null_blk 8M
	create_cache "$DISK" 4M max_age 2 update_policy periodic
	start_recording "$DISK"
	attempt trickle_leaves_in_batches
}

burst_lands_on_time() {
	blockio "$DEV" write 8M 6M 1 flush &&
		assert_status origin_rate -gt $((2 * MiB)) origin_rate -lt $((6 * MiB)) &&
		clear_trace && record_until_clean write 0 8M 2 sleep 3000 && measure "done" W &&
		assert "TOTAL_BYTES == 8 * MiB && FIRST_MS >= 1000 && LAST_MS <= 5000 + $SLACK_MS"
}

@test "writeback starts early enough for a burst to land by max_age on a slow disk" {
	make_null_blk 16M mbps=4 max_sectors=128
	create_cache "$DISK" 64M max_age 5 update_policy individual write_behind off
	start_recording "$DISK"
	attempt burst_lands_on_time
}
