#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# Requests that overlap each other, read-ahead and writeback.

load helpers
load modes

# With these, null_blk moves the data at once and completes the request later,
# so what a read brings can be out of date when it arrives.
late() {
	make_origin "$1" irqmode=2 "completion_nsec=$(($2 * 1000000))"
}

in_flight() {
	read_counters "$1" && ((IN_FLIGHT > 0))
}

overlapping_load() {
	late 8 3
	start_cache 4M max_age 0
	exercise "$DEV" 1200 --ops read,stream,write,append --threads 12
	assert_status read_hits -gt 0 read_misses -gt 0 readahead_bytes -gt 0
	verify_and_remove
}

@test "overlapping reads, writes and read-ahead leave no stale data in the cache" {
	each_mode overlapping_load
}

write_during_read() {
	make_noise
	late 8 300
	start_cache 4M "${HOLD[@]}"
	background dd "if=$DEV" of=/dev/null bs=64K count=1 iflag=direct status=none
	wait_for 20 read_has_started
	write_at "$DEV" 3 2 /tmp/new
	wait "$JOB"
	message drain
	holds "$DEV" 3 2 /tmp/new
}

read_has_started() {
	in_flight "$ORIGIN" || [[ ! -d /proc/$JOB ]]
}

# bats test_tags=slow
@test "a slow read does not cache what a write has replaced meanwhile" {
	each_mode write_during_read
}

erasing_load() {
	make_virtio a
	make_layer disk "$DISK" $(((4 + LOG_ROOM) * 2048))
	prepare_origin "$DISK" 8192
	start_cache 4M max_age 0 commit_interval 1
	exercise "$DEV" 1000 --ops write,discard,zero,read,flush
	message drain
	verify "$ORIGIN"
	verify_and_remove
}

@test "writes, discards and zeroes reach the origin in their order" {
	each_mode erasing_load
}

# A disk may reorder the requests that it holds together, so the writeback and the
# discard must not be there at the same time.
discard_during_writeback() {
	make_layered_origin 8
	# dm-delay does not count what it holds as in flight, but a layer above it does.
	make_layer counted "$ORIGIN"
	ORIGIN=$DISK
	start_cache 4M max_age 0
	SLOW_MS=4000 set_layer disk slow 2048 32
	blockio "$DEV" write 1M 16K 1 sleep 1000
	background blockio "$DEV" discard 1M 16K
	# In ordered mode it completes at once, and waits inside the cache.
	[[ $MODE == ordered ]] || wait_for 20 in_flight "$DEV"
	nap 0.5
	read_counters "$ORIGIN"
	assert_status written_bytes -eq 0
	assert 'IN_FLIGHT == 1'
	wait "$JOB"
	set_layer disk healthy
	blockio "$DEV" write 1032K 8K 2
	message drain
	blockio "$BARE" check 1M 8K 0 check 1032K 8K 2
}

# bats test_tags=slow
@test "a discard waits for the writeback that it overlaps" {
	each_mode discard_during_writeback
}

# The pages that take the writes have just held other blocks.
partial_blocks() {
	make_origin 16
	exercise "$ORIGIN" 200 --ops write
	start_cache 16M
	exercise "$DEV" 200 --ops read
	message drop_clean
	exercise "$DEV" 200 --ops write
	verify_and_remove
}

@test "a newly cached partial block shows the origin's data around the write" {
	each_mode partial_blocks
}
