#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# FLUSH, FUA, discard and write-zeroes, without a log.

load helpers
load trace

# Every write at the disk carried FUA, or was complete before a flush was sent.
assert_writes_are_durable() {
	save_record
	measure disk W
	awk '
		$2 == "sent" && $3 ~ /W/ && $5 > 0 && $3 !~ /WF/ { flying++; exposed = 1 }
		$2 == "done" && $3 ~ /W/ && $5 > 0 && flying { flying-- }
		$2 == "sent" && $3 ~ /^FF/ && !flying { exposed = 0 }
		END { exit exposed }' "$RECORD" || fail "a write was left in the disk's cache: $(<"$RECORD")"
}

@test "a write stays in RAM until a FLUSH puts it on the disk and flushes the disk" {
	make_virtio a
	create_cache "$DISK" 4M max_age 3600
	blockio "$DEV" write 0 8K 1 write 1M 512 1
	blockio "$DISK" check 0 2M 0
	assert_status dirty_bytes -gt 0 at_risk_bytes -gt 0
	start_recording "$DISK"
	blockio "$DEV" flush
	assert_writes_are_durable
	blockio "$DISK" check 0 8K 1 check 1M 512 1
	assert_status dirty_bytes -eq 0 at_risk_bytes -eq 0 flushes -eq 1
}

@test "a FLUSH flushes the disk even when ageing has already written everything" {
	make_virtio a
	create_cache "$DISK" 4M max_age 0
	start_recording "$DISK"
	blockio "$DEV" write 0 8K 1
	wait_status dirty_bytes -eq 0
	blockio "$DEV" flush
	assert_writes_are_durable
}

@test "a FUA write is durable when it completes and supersedes a dirty version" {
	make_virtio a
	create_cache "$DISK" 4M max_age 3600
	blockio "$DEV" write 0 8K 1
	start_recording "$DISK"
	blockio "$DEV" fua 512 4K 2
	assert_writes_are_durable
	blockio "$DISK" check 512 4K 2
	for device in "$DEV" "$DISK"; do
		blockio "$device" check 0 512 1 check 512 4K 2 check 4608 3584 1
		message drain
	done
}

@test "FLUSH and FUA work over a disk that reports write-through" {
	make_null_blk 8M
	sysfs_of "$DISK"
	[[ $(<"$SYSFS/queue/write_cache") == "write through" ]]
	create_cache "$DISK" 4M max_age 3600
	blockio "$DEV" write 0 4K 1 fua 1M 4K 2
	blockio "$DISK" check 0 4K 0 check 1M 4K 2
	blockio "$DEV" flush
	blockio "$DISK" check 0 4K 1
}

@test "durability unsafe completes FLUSH and FUA without the disk" {
	make_virtio a
	create_cache "$DISK" 4M max_age 3600 durability unsafe
	read_counters "$DISK"
	before=$WRITES
	blockio "$DEV" write 0 4K 1 flush fua 4K 4K 1
	read_counters "$DISK"
	assert "WRITES == $before"
	assert_status durability = unsafe at_risk_bytes -eq 8192

	# Flushes that were ignored are made good before strict is in force.
	message durability strict
	blockio "$DISK" check 0 8K 1
}

@test "write_through on drains and then completes no write before the disk has it" {
	make_null_blk 8M
	create_cache "$DISK" 4M max_age 3600 durability unsafe
	blockio "$DEV" write 0 4K 1
	message write_through on
	blockio "$DEV" write 4K 4K 1
	blockio "$DISK" check 0 8K 1
	assert_status write_through -eq 1 dirty_bytes -eq 0
	message write_through off
	blockio "$DEV" write 0 4K 2
	blockio "$DISK" check 0 4K 1
}

@test "the cache writes through once its own queue is told to drop flushes" {
	make_null_blk 8M
	create_cache "$DISK" 4M max_age 3600
	blockio "$DEV" write 0 4K 1
	sysfs_of "$DEV"
	echo "write through" >"$SYSFS/queue/write_cache"
	blockio "$DEV" write 4K 4K 1 flush
	blockio "$DISK" check 4K 4K 1
	wait_status write_through -eq 1 dirty_bytes -eq 0
	blockio "$DISK" check 0 4K 1
}

@test "discarding dirty blocks cancels their write and reaches the disk" {
	make_null_blk 8M
	create_cache "$DISK" 16M max_age 3600 write_behind off
	blockio "$DEV" write 0 1M 1 discard 4K 1016K flush
	read_counters "$DISK"
	assert 'WRITTEN_BYTES == 8 * KiB && DISCARDED_BYTES == 1016 * KiB'
	assert_status cancelled_bytes -eq $((1016 * KiB))
	blockio "$DISK" check 0 4K 1 check 4K 1016K 0 check 1020K 4K 1
}

@test "a discard cancels writes also over a disk that takes no discards" {
	make_null_blk 8M discard=0
	create_cache "$DISK" 16M max_age 3600 write_behind off
	blockio "$DEV" write 0 1M 1 discard 0 1M flush
	read_counters "$DISK"
	assert 'WRITTEN_BYTES == 0'
}

@test "a discard of part of a block keeps the rest of it" {
	make_null_blk 8M
	create_cache "$DISK" 4M max_age 3600
	blockio "$DEV" write 0 12K 1 discard 1K 10K check 0 1K 1 check 11K 1K 1 flush
	blockio "$DISK" check 0 1K 1 check 11K 1K 1
}

# Zero a range that starts inside a clean block and ends inside a dirty one.
zeroes_replace_cached_data() {
	blockio "$DISK" write 0 128K 1
	create_cache "$DISK" 4M max_age 3600
	blockio "$DEV" read 0 64K write 64K 64K 2 zero 512 127K
	for device in "$DEV" "$DISK"; do
		blockio "$device" check 0 512 1 check 512 127K 0 check 130560 512 2
		blockio "$DEV" flush
	done
}

@test "write-zeroes replaces clean and dirty data" {
	make_virtio a
	zeroes_replace_cached_data
	sysfs_of "$DEV"
	assert "$(<"$SYSFS/queue/write_zeroes_max_bytes") > 0"
}

@test "write-zeroes works over a write-through disk that lacks it" {
	make_null_blk 8M
	zeroes_replace_cached_data
}
