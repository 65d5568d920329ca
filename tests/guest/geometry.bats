#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2034 # assert and the helpers read these variables
#
# Origins that are huge, read-only, of odd length, or growing.

load helpers
load modes

# Across 16 TiB both sector and block numbers pass 32 bits. Were one cut short,
# the data would land at the disk's start.
huge_origin() {
	local area=(--offset $((2 ** 35 - 4096)))

	make_origin $((16 * MiB + 8))
	start_cache 4M
	LENGTH=8192
	exercise "$DEV" 300 "${area[@]}"
	verify_and_remove "${area[@]}"
	holds "$ORIGIN" 0 512 /dev/zero
}

@test "an origin beyond 16 TiB" {
	each_mode huge_origin
}

odd_length() {
	make_noise
	make_null_blk "$((2 + LOG_ROOM))M"
	prepare_origin "$DISK" $((256 * 8 + 3))
	dd if=/tmp/old "of=$ORIGIN" seek="$LENGTH" count=5 oflag=direct status=none
	read_at "$ORIGIN" 256 1
	mv /tmp/read /tmp/last-block
	start_cache 4M
	exercise "$DEV" 300
	verify_and_remove
	read_at "$ORIGIN" 256 1
	cmp -i $((3 * 512)) /tmp/read /tmp/last-block
}

@test "with a log, a length that ends inside a block leaves the rest of that block alone" {
	each_mode odd_length logged ordered
}

read_only() {
	local written

	make_noise
	make_origin 8
	start_cache 16M "${HOLD[@]}"
	scribble 20
	dmsetup reload "$CACHE" --readonly --table "$TABLE"
	dmsetup resume "$CACHE"
	refute write_at "$DEV" 0 1 /tmp/new
	verify_and_remove

	read_counters "$ORIGIN"
	written=$WRITTEN_BYTES
	blockdev --setro "$ORIGIN"
	dmsetup create "$CACHE" --readonly --table "$TABLE"
	verify_and_remove
	read_counters "$ORIGIN"
	assert 'WRITTEN_BYTES == written'
}

@test "a read-only table keeps what was dirty before it, and writes nothing" {
	each_mode read_only
}

growing_filesystem() {
	make_noise
	make_null_blk 64M
	local bare=$DISK

	make_layer disk "$bare" 32768
	prepare_origin "$DISK" 32768
	start_cache 32M "${HOLD[@]}"
	mkfs.ext4 -q -b 4096 "$DEV"
	mount_idle_ext4 "$DEV" /mnt/grown
	dd if=/tmp/old of=/mnt/grown/before bs=1M oflag=direct status=none
	assert_status dirty_bytes -gt 0

	reload_dm disk "0 131072 linear $bare 0"
	LENGTH=131072 reload_cache "$ORIGIN" 32M "${MODE_KEYS[@]}" "${HOLD[@]}"
	resize2fs "$DEV"
	fallocate -l 32M /mnt/grown/filler
	cp /tmp/new /mnt/grown/after
	unmount /mnt/grown
	remove_cache

	e2fsck -fn "$ORIGIN"
	mount_at "$ORIGIN" /mnt/grown -o ro
	cmp /tmp/old /mnt/grown/before
	cmp /tmp/new /mnt/grown/after
}

@test "the origin and its filesystem grow while mounted and dirty" {
	each_mode growing_filesystem strict unsafe
}

growing_with_log() {
	make_null_blk "$((16 + LOG_ROOM))M"
	local bare=$DISK

	make_layer disk "$bare" $(((8 + LOG_ROOM) * 2048))
	prepare_origin "$DISK" 16384
	start_cache 16M "${HOLD[@]}"
	scribble 20
	reload_dm disk "0 $(((16 + LOG_ROOM) * 2048)) linear $bare 0"
	LENGTH=32768 reload_cache "$ORIGIN" 16M "${MODE_KEYS[@]}" && fail "the stamp was exposed"
	reload_cache "$ORIGIN" 16M "${MODE_KEYS[@]}"
	verify_and_remove
	start_cache 16M
	verify_and_remove
}

@test "with a log, the origin may grow but the table may not cover the stamp" {
	each_mode growing_with_log logged ordered
}
