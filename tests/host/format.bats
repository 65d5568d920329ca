#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# ramcachectl format, on image files.

bats_require_minimum_version 1.5.0
load ../guest/log-fixture

PATH=$BATS_TEST_DIRNAME/../../build:$BATS_TEST_DIRNAME/../../build/tests:$PATH:/usr/sbin

setup() {
	cd "$BATS_TEST_TMPDIR" || return
	truncate -s 16M disk.img
	truncate -s 4M fast.img
}

# refused STATUS TEXT ARGUMENT...
refused() {
	local before

	before=$(cksum ./*.img)
	run "-$1" ramcachectl format "${@:3}"
	[[ $output == *"$2"* && $(cksum ./*.img) == "$before" ]]
}

# inspected FILTER ARGUMENT...
inspected() {
	ramcachectl inspect --json "${@:2}" | tee /dev/stderr | jq -e "$1"
}

@test "the user's bytes are untouched, and an internal log fills the rest" {
	blockio disk.img write 0 16M 1
	ramcachectl format disk.img --size 16385s --log internal
	blockio disk.img check 0 $((16385 * 512)) 1
	inspected '.result == "clean" and .stamp.size_sectors == 16385 and .stamp.log == "internal" and
		.stamp.log_bytes == 8388608 - 3 * 4096 and .log.uuid == .stamp.uuid' disk.img
}

@test "a log device is used whole, or as far as --log-size says" {
	ramcachectl format disk.img --size 16376K --log fast.img
	inspected '.stamp.log_bytes == 4194304 and .log.uuid == .stamp.uuid' disk.img --log fast.img
	ramcachectl format disk.img --size 33% --log fast.img --log-size 1M
	inspected '.stamp.log_bytes == 1048576 and .stamp.size_bytes == 1351 * 4096' disk.img
}

@test "too little room is refused, even by force, with the size that would fit" {
	refused 1 'needs 8K' disk.img --size 16M --log fast.img --force
	refused 1 'need 1032K' disk.img --size 15356K --log internal --force
	[[ $output == *'at most --size 15352K'* ]]
	refused 1 'at most --size 12280K' disk.img --size 15M --log internal --log-size 4M
	refused 1 'the log needs 5.0 MiB' disk.img --size 8M --log fast.img --log-size 5M
	refused 0 'Would format' disk.img --size 15352K --log internal --dry-run
}

@test "wrong arguments are named" {
	refused 2 'at least 1M' disk.img --size 512K --log internal
	refused 2 'multiple of' disk.img --size 2000001 --log internal
	refused 2 'between 1M and 1T' disk.img --size 8M --log internal --log-size 1020K
	refused 2 '--log' disk.img --size 8M
	refused 1 'use --log internal' disk.img --size 8M --log ./disk.img --force
	refused 1 'cannot open missing' disk.img --size 8M --log missing
}

@test "the end of ext4, XFS and btrfs is found to the block" {
	for mkfs in 'mkfs.ext4 -q -b 1024' 'mkfs.ext4 -q -b 4096 -O ^64bit' 'mkfs.xfs -q' 'mkfs.btrfs -q'; do
		rm -f big
		truncate -s 320M big
		$mkfs big
		truncate -s 324M big
		run -1 ramcachectl format big --size $((320 * 1024 - 4))K --log internal
		[[ $output == *'filesystem of 320 MiB'* ]]
		ramcachectl format big --size 320M --log internal
	done
}

@test "a signature of unknown extent, or one in the way, needs --force" {
	mkswap -q disk.img
	refused 1 'signature (swap)' disk.img --size 8M --log internal
	wipefs -qa disk.img
	sfdisk -q disk.img <<<'label: gpt'
	refused 1 'signature (gpt partition table)' disk.img --size 8M --log internal
	wipefs -qaf disk.img
	mkfs.ext4 -qF -E offset=$((8 << 20)) disk.img 4M
	refused 1 'where the stamp would go' disk.img --size 8M --log internal

	mkfs.ext4 -q fast.img
	refused 1 'fast.img holds a signature (ext4)' disk.img --size 4M --log fast.img
	run -0 ramcachectl format disk.img --size 4M --log fast.img --force
	[[ $output == *warning*ext4* && -z $(wipefs fast.img) ]]
}

@test "an unreplayed log is protected from either side" {
	unpack origin log internal
	refused 1 'has an unreplayed log' origin.img --size 8M --log log.img
	refused 1 'has an unreplayed log' origin.img --size 4M --log internal
	refused 1 'the log of another origin' disk.img --size 8M --log log.img
	refused 1 'is the origin of a cache' disk.img --size 8M --log origin.img
	truncate -s 4M log.img
	refused 1 'is the log of a cache' log.img --size 1M --log internal
	truncate -s 40M internal.img origin.img
	refused 1 'has an unreplayed log' internal.img --size 30M --log internal
	refused 1 'has an unreplayed log' origin.img --size 8M --log internal

	unpack origin
	stamp_newer
	refused 1 'newer format version' origin.img --size 4M --log internal
}

@test "a clean pair is formatted again without force, and its old stamp is gone" {
	unpack origin log
	ramcachectl recover origin.img --log log.img
	ramcachectl format origin.img --size 8704K --log log.img
	run -1 ramcachectl inspect origin.img --size 8M
	inspected '.stamp.size_bytes == 8912896 and .log.uuid == .stamp.uuid' origin.img --log log.img
}

@test "the size is by default the filesystem's" {
	refused 2 '--size SIZE is required' disk.img --log internal
	mkfs.ext4 -q disk.img
	refused 1 'shrink its filesystem' disk.img --log internal
	truncate -s 20M disk.img
	ramcachectl format disk.img --log internal
	inspected '.stamp.size_bytes == 16777216' disk.img
}

@test "an old copy of the origin cannot format or unformat the log away" {
	unpack origin log
	cp origin.img copy.img
	reseal copy.img "$STAMP_BLOCK" 96 0
	reseal copy.img "$STAMP_BLOCK" 56 $(($(od -An -tu4 -j48 -N4 log.img) - 1))
	refused 1 'used by a later copy' copy.img --size 8M --log log.img
	run -1 ramcachectl unformat copy.img --log log.img
	[[ $output == *'old copy'* ]]
	ramcachectl recover origin.img --log log.img
	is_recovered origin origin.img
}
