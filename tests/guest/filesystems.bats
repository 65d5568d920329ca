#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# A filesystem that was made and used through the cache is whole on the bare origin.

load helpers

setup_file() {
	export TREE=$BATS_FILE_TMPDIR/tree

	mkdir -p "$TREE/small"
	truncate -s 12M "$TREE/large"
	blockio "$TREE/large" write 0 12M 1
	head -c 700000 "$TREE/large" | split -b 7001 - "$TREE/small/"
}

# use_filesystem TYPE MKFS-OPTION [KEY VALUE]...
use_filesystem() {
	make_virtio a
	LENGTH=$((400 * MiB / 512)) create_cache "$DISK" 8M "${@:3}"
	"mkfs.$1" -q "$2" "$DEV"
	mount_at "$DEV" /mnt -t "$1" -o discard
	cp -r "$TREE/small" /mnt/old
	sync -f /mnt
	rm -r /mnt/old
	cp -r "$TREE" /mnt/tree
	umount /mnt
	assert_status write_bytes -gt $((12 * MiB)) flushes -gt 0 errors -eq 0
	remove_cache
}

assert_files_on_origin() {
	mount_at "$DISK" /mnt -t "$1" -o ro
	diff -r "$TREE" /mnt/tree
}

@test "ext4 passes fsck on the bare origin" {
	use_filesystem ext4 -b1024 max_age 3600
	e2fsck -fn "$DISK"
	assert_files_on_origin ext4
}

@test "ext4 passes fsck on the bare origin with durability unsafe" {
	use_filesystem ext4 -b4096 max_age 3600 durability unsafe
	e2fsck -fn "$DISK"
	assert_files_on_origin ext4
}

@test "XFS passes fsck on the bare origin" {
	use_filesystem xfs -f max_age 3600
	xfs_repair -n "$DISK"
	assert_files_on_origin xfs
}

@test "btrfs passes fsck on the bare origin" {
	use_filesystem btrfs -f max_age 3600
	btrfs check --check-data-csum "$DISK"
	assert_files_on_origin btrfs
}
