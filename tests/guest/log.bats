#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2034 # the helpers read LENGTH, and assert reads any variable
#
# The module and its log, as far as one boot can show. tests/reboot has the power cuts.

load helpers
load log-fixture

LENGTH=16384

setup() {
	cd "$BATS_TEST_TMPDIR" || return
}

# attach FILE: sets DISK.
attach() {
	modprobe loop
	DISK=$(losetup --find --show "$1")
	defer losetup -d "$DISK"
}

# Sets ORIGIN and LOG to the unclean pair.
attach_fixture() {
	unpack origin log
	attach origin.img
	ORIGIN=$DISK
	attach log.img
	LOG=$DISK
}

# make_pair [ATTRIBUTE=VALUE]...: sets ORIGIN, and LOG to a dm device over LOG_DISK.
make_pair() {
	make_null_blk 16M "$@"
	ORIGIN=$DISK
	make_null_blk 4M "$@"
	LOG_DISK=$DISK
	make_dm log "0 8192 linear $LOG_DISK 0"
	LOG=$DISK
	ramcachectl format "$ORIGIN" --size 8M --log "$LOG"
}

# Sets ALL_WRITES.
count_writes() {
	read_counters "$ORIGIN"
	ALL_WRITES=$((WRITES + DISCARDED_BYTES))
	read_counters "$LOG"
	ALL_WRITES=$((ALL_WRITES + WRITES + DISCARDED_BYTES))
}

# refused CAUSE [KEY VALUE]...
refused() {
	local before

	count_writes
	before=$ALL_WRITES
	/.boot/bin/dmesg -c
	refute create_cache "$ORIGIN" 16M "${@:2}"
	kernel_logged "ramcache: .*$1" || fail "the kernel did not say: $1"
	count_writes
	assert 'ALL_WRITES == before'
}

stamp_is() {
	[[ $(ramcachectl inspect --json "$ORIGIN") == *"\"state\": \"$1\""* ]] ||
		fail "the stamp is not $1"
}

# What a power cut would leave, if no write is under way: origin.img and log.img.
photograph() {
	dd if="$LOG_DISK" of=log.img bs=1M iflag=direct status=none
	dd if="$ORIGIN" of=origin.img bs=1M iflag=direct status=none
}

@test "the module recovers the version 1 images" {
	unpack internal
	attach internal.img
	create_cache "$DISK" 16M log internal
	kernel_logged 'replayed [1-9]'
	is_recovered internal internal.img
	remove_cache

	attach_fixture
	create_cache "$ORIGIN" 16M log "$LOG"
	is_recovered origin origin.img
}

@test "the module refuses each fault by name, and writes nothing" {
	attach_fixture
	cp origin.img origin.good
	cp log.img log.good
	for fault in "${FAULTS[@]}"; do
		echo "$fault"
		/.boot/bin/cat origin.good 1<>origin.img
		/.boot/bin/cat log.good 1<>log.img
		"${fault%%:*}"
		[[ $fault != log_truncated:* ]] || losetup --set-capacity "$LOG"
		untraced refused "${fault#*:}" log "$LOG"
	done
}

@test "an unclean origin refuses a table without its log, of any length, or with the wrong one" {
	attach_fixture
	refused 'stamp is unclean'
	LENGTH=8192 refused 'stamp is unclean'
	LENGTH=18432 refused 'stamp is unclean' durability unsafe
	LENGTH=8192 refused 'length is not' log "$LOG"
	refused 'formatted for a log device' log internal
}

@test "a clean origin takes a log device that is all zeroes, and no other stranger" {
	make_pair
	blockio "$LOG" zero 0 4M write 1020K 512 1
	refused 'log is empty' log "$LOG"
	blockio "$LOG" zero 0 4M
	create_cache "$ORIGIN" 16M log "$LOG"
	assert_status state = ok
	stamp_is open
}

@test "strict makes FLUSH and FUA durable in the log alone" {
	make_pair
	create_cache "$ORIGIN" 16M log "$LOG" max_age 1000
	read_counters "$ORIGIN"
	before=$WRITES
	blockio "$DEV" write 1M 64K 1 flush fua 2M 512 2
	read_counters "$ORIGIN"
	assert 'WRITES == before'
	assert_status at_risk_bytes = 0 dirty_bytes -gt 0
	photograph
	ramcachectl recover origin.img --log log.img
	blockio origin.img check 1M 64K 1 check 2M 512 2
}

@test "ordered acknowledges a FLUSH at once, and keeps it from the origin until it is logged" {
	make_pair
	create_cache "$ORIGIN" 16M log "$LOG" durability ordered max_age 0 log_timeout 600
	dmsetup suspend log
	defer dmsetup resume log
	blockio "$DEV" write 1M 64K 1 flush fua 2M 4K 2 sleep 1000
	assert_status at_risk_bytes -gt 0 written_bytes = 0
	dmsetup resume log
	wait_status at_risk_bytes = 0 dirty_bytes = 0
	blockio "$ORIGIN" check 1M 64K 1 check 2M 4K 2
}

@test "the log is closed at suspend, write_through and removal" {
	make_pair
	create_cache "$ORIGIN" 16M log "$LOG" durability ordered
	blockio "$DEV" write 1M 4K 1
	dmsetup suspend "$CACHE"
	stamp_is clean
	blockio "$ORIGIN" check 1M 4K 1
	dmsetup resume "$CACHE"
	stamp_is open

	blockio "$DEV" write 1M 4K 2
	message write_through on
	stamp_is clean
	blockio "$ORIGIN" check 1M 4K 2
	message write_through off
	stamp_is open

	blockio "$DEV" write 1M 4K 3
	remove_cache
	stamp_is clean
	blockio "$ORIGIN" check 1M 4K 3
}

# loses_log DURABILITY CAUSE FAULT...
loses_log() {
	make_pair
	create_cache "$ORIGIN" 16M log "$LOG" durability "$1"
	defer dmsetup resume log
	blockio "$DEV" write 1M 64K 1 flush
	message log_timeout 2
	"${@:3}"
	wait_status state = degraded durability = strict
	kernel_logged "$2"
	blockio "$DEV" write 1M 4K 2 flush
	stamp_is clean
	blockio "$ORIGIN" check 1M 4K 2 check 1028K 60K 1

	reload_dm log "0 8192 linear $LOG_DISK 0"
	message log_timeout 10
	assert_status state = degraded
	dmsetup suspend "$CACHE"
	dmsetup resume "$CACHE"
	assert_status state = ok durability = "$1"
	blockio "$DEV" check 1M 4K 2
}

@test "a log that fails degrades the cache until its next resume" {
	loses_log ordered 'log failed' dmsetup wipe_table log
}

@test "a log that hangs degrades the cache until its next resume" {
	loses_log strict 'missed its deadline' dmsetup suspend log
}

log_is_closed() {
	(($(dmsetup info -c --noheadings -o open log) == 0))
}

@test "I/O that hangs on a log keeps the log and the module in use after the cache has gone" {
	make_pair
	create_cache "$ORIGIN" 16M log "$LOG"
	message log_timeout 1
	dmsetup suspend log
	defer dmsetup resume log
	blockio "$DEV" write 1M 4K 1 flush
	remove_cache
	refute log_is_closed
	refute rmmod dm_ramcache
	dmsetup resume log
	wait_for 20 log_is_closed
	wait_for 20 rmmod dm_ramcache
	modprobe dm-ramcache
}

@test "a log that is emptied degrades the cache until its next resume" {
	loses_log strict 'log is empty' blockio /dev/mapper/log zero 0 4M
}

@test "format and recover keep off devices that are in use" {
	make_pair
	create_cache "$ORIGIN" 16M log "$LOG"
	make_null_blk 16M
	run ramcachectl recover "$ORIGIN" --abandon-log
	[[ $status == 1 && $output == *"$ORIGIN is in use"* ]]
	run ramcachectl format "$DISK" --size 8M --log "$LOG" --force
	[[ $status == 1 && $output == *"$LOG is in use"* ]]
	[[ $(ramcachectl inspect --json "$ORIGIN" --log "$LOG") == *'"result": "in_use"'* ]]

	unpack internal
	attach internal.img
	run ramcachectl recover internal.img
	[[ $status == 1 && $output == *"internal.img is in use"* ]]
}

@test "recover works on devices with 4 KiB sectors and no discards" {
	make_pair blocksize=4096 discard=0
	create_cache "$ORIGIN" 16M log "$LOG" durability ordered max_age 1000 commit_interval 1
	blockio "$DEV" write 0 64K 1 zero 8K 8K discard 32K 4K write 1M 4K 2
	wait_status at_risk_bytes = 0
	photograph
	remove_cache
	dd if=origin.img of="$ORIGIN" bs=1M oflag=direct status=none
	dd if=log.img of="$LOG" bs=1M oflag=direct status=none
	blockio "$ORIGIN" check 1M 4K 0

	ramcachectl recover "$ORIGIN" --log "$LOG"
	blockio "$ORIGIN" check 0 8K 1 check 8K 8K 0 check 16K 16K 1 check 1M 4K 2
}
