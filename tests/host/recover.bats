#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# ramcachectl recover and inspect, on images that the module left unclean.

bats_require_minimum_version 1.5.0
load ../guest/log-fixture

PATH=$BATS_TEST_DIRNAME/../../build:$BATS_TEST_DIRNAME/../../build/tests:$PATH:/usr/sbin

setup() {
	cd "$BATS_TEST_TMPDIR" || return
	unpack origin log
}

# writes_nothing STATUS TEXT ARGUMENT...
writes_nothing() {
	local before

	before=$(cksum ./*.img)
	run "-$1" ramcachectl "${@:3}"
	[[ $output == *"$2"* && $(cksum ./*.img) == "$before" ]]
}

recover() {
	ramcachectl recover origin.img --log log.img "$@"
}

# inspected FILTER ARGUMENT...
inspected() {
	ramcachectl inspect --json "${@:2}" | tee /dev/stderr | jq -e "$1"
}

@test "a version 1 image with an internal log is recovered" {
	unpack internal
	run ! is_recovered internal internal.img
	ramcachectl recover internal.img
	is_recovered internal internal.img
	e2fsck -fn internal.img
	[[ $(debugfs -R 'cat file20' internal.img) == "$(seq 20 500)" ]]
	writes_nothing 0 'nothing to replay' recover internal.img
}

@test "a version 1 image with a wrapped log on another device is recovered, once" {
	inspected '.result == "replayable" and .stamp.state == "open" and .log.ranges > 0 and
		.stamp.uuid == .log.uuid and .stamp.size_sectors == 16384 and
		.stamp.tail_lsn < 255 and .stamp.tail_lsn + .log.used_bytes / 4096 > 255' \
		origin.img --log log.img
	writes_nothing 0 'Would replay' recover origin.img --log log.img --dry-run
	recover
	is_recovered origin origin.img
	inspected '.result == "clean" and .stamp.generation > .log.generation' origin.img --log log.img

	scribble origin.img 10
	writes_nothing 0 'nothing to replay' recover origin.img --log log.img
}

@test "each fault is refused by name, and nothing is written" {
	for fault in "${FAULTS[@]}"; do
		echo "$fault"
		unpack origin log
		"${fault%%:*}"
		writes_nothing 1 "${fault#*:}" recover origin.img --log log.img
		writes_nothing 1 "${fault#*:}" inspect origin.img --log log.img
	done
}

@test "an override covers its own fault and no other" {
	superblock_changed
	writes_nothing 1 'superblock was changed' recover origin.img --log log.img --ignore-damage --ignore-torn
	stamp_torn
	data_damaged
	writes_nothing 1 'is torn' recover origin.img --log log.img --ignore-damage
	writes_nothing 1 'damaged before' recover origin.img --log log.img --ignore-torn --ignore-changed-origin
	log_stale
	writes_nothing 1 'is stale' recover origin.img --log log.img --ignore-torn --ignore-damage
	writes_nothing 2 'takes no --ignore' recover origin.img --abandon-log --ignore-damage
}

@test "--ignore-damage replays the commits before the damage" {
	data_damaged
	inspected '.result == "log_damaged" and .log.commits == 1' origin.img --log log.img
	run -0 recover --ignore-damage
	[[ $output == *'Replayed 1 commit '*'Check the filesystem'* ]]
	blockio origin.img check 0 128K 4 check 6M 32K 0
}

@test "--salvage replays past the damage, and lists what is lost" {
	data_damaged
	writes_nothing 1 'recover --salvage' recover origin.img --log log.img
	writes_nothing 0 'Lost: sectors 8-15 (4.0 KiB)' recover origin.img --log log.img --salvage --dry-run
	writes_nothing 2 'choose one' recover origin.img --log log.img --salvage --ignore-damage
	run -0 recover --salvage
	[[ $output == *'Lost: sectors 8-15 '*'Check the filesystem'* ]]
	blockio origin.img check 5632 1K 4 check 40K 4K 6 check 6M 32K 7
}

@test "--salvage needs no header, but takes no other log and no changed origin" {
	for fault in log_empty log_foreign log_stale superblock_changed stamp_torn stamp_damaged; do
		unpack origin log
		$fault
		writes_nothing 1 'origin.img: ' recover origin.img --log log.img --salvage
	done
	unpack origin log
	header_damaged
	run -0 recover --salvage
	[[ $output == *'Nothing was lost'* ]]
	is_recovered origin origin.img
}

@test "a lost stamp is rebuilt only on request" {
	unpack internal
	dd if=/dev/zero of=internal.img bs=4096 seek="$STAMP_BLOCK" count=1 conv=notrunc
	writes_nothing 1 'recover --rebuild-stamp' recover internal.img --salvage
	ramcachectl recover internal.img --rebuild-stamp
	e2fsck -fn internal.img
	[[ $(debugfs -R 'cat file20' internal.img) == "$(seq 20 500)" ]]
	inspected '.result == "clean" and .log.uuid == .stamp.uuid' internal.img

	stamp_damaged
	writes_nothing 1 'name it with --log' recover origin.img --rebuild-stamp
	writes_nothing 1 'not formatted with this size' recover origin.img --log log.img --rebuild-stamp --size 7M
	cp origin.img kept.img
	recover --rebuild-stamp
	blockio origin.img check 5M 128K 3 check 5632 1K 5 check 8K 9K 0 check 40K 4K 6 check 6M 32K 7

	ramcachectl recover kept.img --log log.img --rebuild-stamp --abandon-log
	blockio kept.img check 6M 32K 0
	inspected '.result == "clean"' kept.img --log log.img
}

@test "--ignore-changed-origin and --ignore-torn replay everything" {
	superblock_changed
	run -0 recover --ignore-changed-origin
	[[ $output == *'Check the filesystem'* ]]
	is_recovered origin origin.img

	unpack origin
	stamp_torn
	run -0 recover --ignore-torn
	[[ $output == *'Check the filesystem'* ]]
	is_recovered origin origin.img
}

@test "a lost log is given up only on request, and is then never replayed" {
	before=$(head -c 8M origin.img | cksum)
	inspected '.result == "log_needed"' origin.img
	writes_nothing 1 'fsynced or not' recover origin.img
	writes_nothing 1 'the log is whole' recover origin.img --log log.img --abandon-log
	writes_nothing 0 'Would abandon' recover origin.img --abandon-log --dry-run
	run -0 ramcachectl recover origin.img --abandon-log
	[[ $output == *'is lost'* && $(head -c 8M origin.img | cksum) == "$before" ]]
	writes_nothing 0 'nothing to replay' recover origin.img --log log.img
}

@test "abandoning an internal log gives it a header again" {
	unpack internal
	scribble internal.img $((STAMP_BLOCK + 1))
	ramcachectl recover internal.img --abandon-log
	inspected '.result == "clean" and .log.uuid == .stamp.uuid' internal.img
}

@test "the stamp is found when the origin has grown or the locator is damaged" {
	scribble origin.img $((9 * 256 - 1))
	inspected '.stamp.size_bytes == 8388608' origin.img

	truncate -s 64M origin.img
	writes_nothing 1 'give --size or --search' recover origin.img --log log.img
	writes_nothing 1 'not formatted with this size' recover origin.img --log log.img --size 7M
	# A copy of a stamp, as in a backup kept on the disk, is not a stamp.
	unpack internal
	dd if=internal.img of=origin.img bs=4096 skip="$STAMP_BLOCK" seek=16000 count=1 conv=notrunc
	inspected '.stamp.log == "external"' origin.img --search
	recover --size 8M
	is_recovered origin origin.img

	# This one is found by its filesystem's size.
	truncate -s 64M internal.img
	ramcachectl recover internal.img
	is_recovered internal internal.img
}

@test "an image that a virtual machine holds is refused" {
	qemu-system-x86_64 -machine none -display none -nodefaults -daemonize -pidfile qemu.pid \
		-drive if=none,format=raw,file=origin.img 3>&-
	pid=$(<qemu.pid)
	run recover
	result=$(ramcachectl inspect origin.img --json | jq -r .result)
	kill "$pid"
	[[ $status == 1 && $output == *'origin.img is in use'* && $result == in_use ]]
}

@test "wrong operands are named" {
	unpack internal
	: >empty.img
	writes_nothing 1 'no stamp found' recover empty.img
	writes_nothing 1 'no stamp found anywhere' inspect log.img --log log.img --search
	writes_nothing 1 'cannot open missing' recover origin.img --log missing
	writes_nothing 1 'neither a block device nor an image' inspect .
	writes_nothing 1 'on another device' recover origin.img --log ./origin.img
	writes_nothing 1 'has an internal log' recover internal.img --log log.img
	inspected '.result == "origin_needed" and .log.size_bytes == 1048576' log.img
}
