#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# An origin that has bad sectors, fails for a while, or vanishes.

load helpers
load modes

unwritable_sectors() {
	make_noise
	make_layered_origin 8
	start_cache 8M "${HOLD[@]}"
	set_layer disk bad $((8 * 8)) 8
	write_at "$DEV" 0 16 /tmp/new
	write_at "$DEV" 100 16 /tmp/old

	refute message drain
	refute flush_device "$DEV"
	assert_status errors -gt 0 dirty_bytes -gt 0
	holds "$DEV" 0 16 /tmp/new
	# Even the neighbours that shared a request with the bad block get through.
	wait_status dirty_bytes -eq 4096
	holds "$BARE" 0 8 /tmp/new
	holds "$BARE" 100 16 /tmp/old

	set_layer disk healthy
	wait_for 30 message drain
	holds "$BARE" 0 16 /tmp/new
	wait_for 30 flush_device "$DEV"
	write_at "$DEV" 200 1 /tmp/new conv=fsync
	assert_status state = ok
}

@test "a block that cannot be written stays dirty, fails fsync and holds up no other" {
	each_mode unwritable_sectors
}

errors_pause() {
	read_status
	nap 2
	status_is errors -eq "${STATUS[errors]}"
}

# A round of retries is three batches of writes, each of which takes 0.7 s to fail.
# bats test_tags=slow
@test "retries rest for longer than they take" {
	make_null_blk 8M
	BARE=$DISK
	make_layer disk "$BARE"
	make_delay "$DISK" 0 700
	create_cache "$DISK" 8M max_age 0
	set_layer disk bad 2048 2048
	defer set_layer disk healthy
	blockio "$DEV" repeat 96 8K write 1M 4K 1 end
	wait_status errors -gt 96
	wait_for 30 errors_pause
	set_layer disk healthy
	wait_status state = ok dirty_bytes -eq 0
	blockio "$BARE" repeat 96 8K check 1M 4K 1 end
}

# A round of retries is fifteen batches of writes, each of which takes 0.4 s.
BAD_BLOCKS=480

write_to_slowly_failing_origin() {
	local log=''

	if has_log; then
		make_null_blk 16M
		log=$DISK
	fi
	make_null_blk 9M
	BARE=$DISK
	make_layer disk "$BARE"
	make_delay "$DISK" 0 400
	prepare_origin "$DISK" 16384 "$log"
	start_cache 16M "${HOLD[@]}"
	set_layer disk bad 2048 8192
	defer set_layer disk healthy
	blockio "$DEV" repeat "$BAD_BLOCKS" 8K write 1M 4K 1 end
}

flush_fails_early() {
	message reset_stats && refute flush_device "$DEV" && assert_status errors -lt "$BAD_BLOCKS"
}

slowly_failing_origin() {
	write_to_slowly_failing_origin
	refute message drain
	assert_status errors -ge "$BAD_BLOCKS"
	attempt flush_fails_early
	set_layer disk healthy
	wait_for 60 flush_device "$DEV"
	assert_status state = ok
	blockio "$BARE" repeat "$BAD_BLOCKS" 8K check 1M 4K 1 end
}

# bats test_tags=slow
@test "over an origin that fails every write, a drain tries all blocks but a FLUSH does not" {
	each_mode slowly_failing_origin
}

mended_while_suspended() {
	write_to_slowly_failing_origin
	refute message drain
	refute flush_device "$DEV"
	dmsetup suspend "$CACHE"
	set_layer disk healthy
	dmsetup resume "$CACHE"
	flush_device "$DEV"
	assert_status state = ok
	blockio "$BARE" repeat "$BAD_BLOCKS" 8K check 1M 4K 1 end
}

# bats test_tags=slow
@test "the first FLUSH succeeds over an origin that was mended during a suspend" {
	each_mode mended_while_suspended
}

# Each try has a write that succeeds, and a FLUSH that could start the retries afresh.
good_block_passes() {
	blockio "$DEV" fua 0 4K 2
	refute flush_device "$DEV" && blockio "$BARE" check 6M 4K 3
} 2>/dev/null

behind_many_bad_blocks() {
	write_to_slowly_failing_origin
	blockio "$DEV" write 6M 4K 3
	wait_for 60 good_block_passes
}

@test "FLUSHes that fail early do not keep a good block behind many bad ones" {
	each_mode behind_many_bad_blocks strict
}

# A stream bypasses an internal log, so a commit alone does not make it durable.
stream_to_slowly_failing_origin() {
	make_null_blk 24M
	BARE=$DISK
	make_layer disk "$BARE"
	make_delay "$DISK" 0 400
	prepare_origin "$DISK" 16384 internal
	start_cache 64M max_age 86400
	set_layer disk bad 2048 4096
	defer set_layer disk healthy
	blockio "$DEV" write 0 3M 1
	refute blockio "$DEV" flush
	attempt flush_fails_early
	set_layer disk healthy
	wait_for 60 flush_device "$DEV"
	blockio "$BARE" check 1M 2M 1
	assert_status state = ok
}

@test "a FLUSH fails, and early, until a stream that bypassed the log is on the origin" {
	each_mode stream_to_slowly_failing_origin logged
}

force_for_ever() {
	while :; do
		blockio "$DEV" fua 1M 4K 2 || true
	done
} 2>/dev/null

@test "failing FUA writes do not put off the retry of other blocks" {
	make_null_blk 8M
	BARE=$DISK
	make_layer disk "$BARE"
	create_cache "$DISK" 8M max_age 0
	set_layer disk bad 2048 16
	defer set_layer disk healthy
	blockio "$DEV" write 1M 8K 1
	background untraced force_for_ever
	wait_status errors -gt 10
	set_layer disk bad 2048 8
	wait_status dirty_bytes -eq 4096
	blockio "$BARE" check 1028K 4K 1
}

# The block's only durable copy is in the log, which has to go round all the same.
bad_block_and_small_log() {
	local log

	make_null_blk 2M
	log=$DISK
	make_null_blk 9M
	BARE=$DISK
	make_layer disk "$BARE"
	prepare_origin "$DISK" 16384 "$log"
	start_cache 8M write_behind off
	set_layer disk unwritable 8192 8
	defer set_layer disk healthy
	blockio "$DEV" write 4M 4K 1
	refute message drain
	blockio "$DEV" repeat 64 64K write 0 64K 2 end repeat 48 64K write 5M 64K 3 end
	set_layer disk healthy
	wait_for 30 message drain
	blockio "$BARE" check 0 4M 2 check 4M 4K 1 check 5M 3M 3
}

@test "a block that cannot be written does not stop the log" {
	each_mode bad_block_and_small_log logged ordered
}

unreadable_sectors() {
	make_noise
	make_layered_origin 8
	write_at "$BARE" 0 64 /tmp/old
	start_cache 8M
	set_layer disk bad $((32 * 8)) 8
	# In order, so that read-ahead runs into the bad block first.
	dd "if=$DEV" of=/tmp/good bs=4K count=32 iflag=direct status=none
	cmp -n 128K /tmp/good /tmp/old
	refute read_at "$DEV" 32 1
	refute read_at "$DEV" 30 4
	assert_status errors -eq 2
	set_layer disk healthy
	holds "$DEV" 0 64 /tmp/old
}

@test "a sector that cannot be read gives an error, which is counted once and not cached" {
	each_mode unreadable_sectors
}

@test "a discard that the origin fails is counted, and cancels nothing" {
	make_null_blk 8M
	BARE=$DISK
	make_layer disk "$BARE"
	create_cache "$DISK" 8M "${HOLD[@]}"
	blockio "$DEV" write 1M 4K 1
	set_layer disk dead
	defer set_layer disk healthy
	refute blockio "$DEV" discard 1M 4K
	assert_status errors -eq 1
	set_layer disk healthy
	message drain
	blockio "$BARE" check 1M 4K 1
}

passing_fault() {
	make_layered_origin 8
	start_cache 8M max_age 1 commit_interval 1
	start_load "$DEV" --allow-errors
	wait_status write_bytes -gt "$MiB"
	set_layer disk dead
	wait_status errors -gt 0
	set_layer disk healthy
	stop_load
	wait_for 30 message drain
	verify_and_remove
}

@test "nothing is lost when the origin fails under load and comes back" {
	each_mode passing_fault
}

reload_while_failing() {
	make_layered_origin 8
	start_cache 64M "${HOLD[@]}"
	blockio "$DEV" write 0 5M 0
	scribble 20 --threads 1
	set_layer disk unwritable
	# The resume may be refused, since a stamp cannot be written either.
	reload_cache "$ORIGIN" 4M "${MODE_KEYS[@]}" || true
	assert_status dirty_bytes -gt 0
	set_layer disk healthy
	dmsetup resume "$CACHE"
	wait_for 30 message drain
	assert_status used_bytes -le $((4 * MiB))
	verify_and_remove
}

@test "data that a suspend could not write survives a reload to a smaller cache" {
	each_mode reload_while_failing
}

vanishing_origin() {
	make_scsi_debug "$((8 + LOG_ROOM))M"
	prepare_origin "$DISK" 16384
	start_cache 8M "${HOLD[@]}"
	start_load "$DEV" --allow-errors --ops read,stream,write
	wait_status dirty_bytes -gt 0
	echo 1 >"/sys/class/block/${ORIGIN##*/}/device/delete"
	refute message drain
	refute flush_device "$DEV"
	stop_load
	verify "$DEV" --allow-errors
	remove_cache
}

# bats test_tags=slow
@test "when the origin vanishes, fsync fails, reads stay right and the device can be removed" {
	each_mode vanishing_origin
}
