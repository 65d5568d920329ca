#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# A read returns the last write, and so does the origin once the cache is gone.

load helpers

# exact_over ORIGIN [KEY VALUE]...: overlapping requests of every kind and alignment.
exact_over() {
	local model=$BATS_TEST_TMPDIR/model

	create_cache "$1" 4M "${@:2}"
	sectors_of "$DEV"
	soak --seed "$BATS_TEST_NUMBER" --threads 4 --requests 1500 "$model" "$DEV"
	assert_status read_hits -gt 0 read_misses -gt 0 errors -eq 0
	remove_cache
	soak --check --sectors "$SECTORS" "$model" "$1"
}

assert_block_sizes() {
	sysfs_of "$1"
	assert "$(<"$SYSFS/queue/logical_block_size") == $2"
	assert "$(<"$SYSFS/queue/physical_block_size") == $3"
}

@test "fio verifies mixed sizes over a set ten times the cache" {
	local job=(fio --name=verify --size=40M --rw=randwrite --bsrange=512-128k --direct=1
		--ioengine=libaio --iodepth=16 --verify=crc32c --verify_state_save=0 --randseed=1)

	make_null_blk 40M
	create_cache "$DISK" 4M max_age 30
	"${job[@]}" --filename="$DEV"
	assert_status write_bytes -ge $((39 * MiB)) used_bytes -le $((4 * MiB))
	remove_cache
	"${job[@]}" --filename="$DISK" --verify_only
}

@test "exact on a disk of 512-byte sectors" {
	make_null_blk 12M
	exact_over "$DISK" max_age 1
}

@test "exact with durability unsafe" {
	make_null_blk 12M
	exact_over "$DISK" durability unsafe max_age 3600
}

@test "exact on a 512e disk" {
	make_scsi_debug 12M physblk_exp=3 lbpu=1 lbpws=1
	create_cache "$DISK" 4M
	assert_block_sizes "$DEV" 512 4096
	remove_cache
	exact_over "$DISK" max_age 1
}

@test "exact on a 4Kn disk" {
	make_null_blk 12M blocksize=4096
	create_cache "$DISK" 4M
	assert_block_sizes "$DEV" 4096 4096
	remove_cache
	exact_over "$DISK"
}

@test "exact on a partition of odd start and length and its neighbours are untouched" {
	local start=63 length=20003

	make_virtio a
	blockio "$DISK" write 0 $((start * 512)) 7 write $(((start + length) * 512)) 64K 7
	addpart "$DISK" 1 "$start" "$length"
	defer delpart "$DISK" 1
	exact_over "${DISK}1" max_age 1
	blockio "$DISK" check 0 $((start * 512)) 7 check $(((start + length) * 512)) 64K 7
}

@test "a table that ends inside a block leaves the rest of the block alone" {
	local end=$((8 * MiB + 1536))

	make_null_blk 12M
	blockio "$DISK" write 8M 1M 7
	LENGTH=$((end / 512)) create_cache "$DISK" 4M max_age 3600
	blockio "$DEV" check 8M 1536 7
	blockio "$DISK" write "$end" 2560 8
	blockio "$DEV" write 8M 1536 1 check 8M 1536 1 flush
	blockio "$DISK" check 8M 1536 1 check "$end" 2560 8
}

@test "a read joins dirty sectors with the rest of their block on the origin" {
	make_null_blk 8M
	blockio "$DISK" write 0 8K 1
	create_cache "$DISK" 4M max_age 3600
	blockio "$DEV" write 512 512 2 write 3584 1K 2 read 0 8K
	for device in "$DEV" "$DISK"; do
		blockio "$device" check 0 512 1 check 512 512 2 check 1K 2560 1 check 3584 1K 2 \
			check 4608 3584 1
		message drain
	done
}

@test "what was read or written is read again without the disk" {
	make_brd 16M
	blockio "$DISK" write 0 1M 1
	sectors_of "$DISK"
	make_dm counted "0 $SECTORS linear $DISK 0"
	create_cache "$DISK" 16M max_age 3600 readahead off
	read_counters "$DISK"
	before=$READ_BYTES
	blockio "$DEV" check 0 1M 1 write 1M 1M 2 flush
	read_counters "$DISK"
	assert "READ_BYTES == $before + MiB"
	message reset_stats
	blockio "$DEV" repeat 16 64K check 0 64K 1 check 1M 64K 2
	read_counters "$DISK"
	assert "READ_BYTES == $before + MiB"
	assert_status read_hits -eq 32 read_misses -eq 0
}

@test "a one-pass scan does not push out blocks that are read repeatedly" {
	make_null_blk 64M
	create_cache "$DISK" 8M readahead off
	blockio "$DEV" repeat 3 0 read 0 2M sleep 100 end repeat 512 64K read 16M 64K
	read_counters "$DISK"
	before=$READS
	blockio "$DEV" read 0 2M
	read_counters "$DISK"
	assert "READS == $before"
}
