#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2034 # the helpers read LENGTH
#
# Replay, by the module and by ramcachectl, on a disk that has bad sectors or is encrypted.

load helpers
load ctl

LENGTH=16384
DISK_SECTORS=32768
RING_SECTOR=$((LENGTH + 16))

setup() {
	cd "$BATS_TEST_TMPDIR" || return
	make_null_blk 16M
	BARE=$DISK
}

# crash_after STEP...: leave $BARE as a power cut would, after these steps of blockio
# on a cache over $DISK.
crash_after() {
	ramcachectl format "$DISK" --size 8M --log internal
	create_cache "$DISK" 16M log internal max_age 1000
	blockio "$DEV" "$@"
	dd if="$BARE" of=crashed bs=1M iflag=direct status=none
	remove_cache
	crash_again
}

crash_again() {
	dd if=crashed of="$BARE" bs=1M oflag=direct status=none
}

# Two commits of three blocks each. Sets FIRST to the sector of the first descriptor.
crash_with_two_commits() {
	make_dm disk "0 $DISK_SECTORS linear $BARE 0"
	crash_after write 1M 8K 1 flush write 2M 8K 2 flush
	read -r ring _ _ tail < <(od -An -w32 -tu8 -j $((LENGTH * 512 + 48)) -N32 crashed)
	FIRST=$((RING_SECTOR + tail % ring * 8))
}

# bad_at SECTOR
bad_at() {
	dmsetup reload disk <<-END
		0 $1 linear $BARE 0
		$1 1 error
		$(($1 + 1)) $((DISK_SECTORS - $1 - 1)) linear $BARE $(($1 + 1))
	END
	dmsetup resume disk
}

module_refuses() {
	/.boot/bin/dmesg -c
	refute create_cache "$DISK" 16M log internal
	kernel_logged "ramcache: .*$1.*ramcachectl recover --salvage"
}

@test "a bad sector beyond the last commit costs nothing" {
	crash_with_two_commits
	bad_at $((FIRST + 7 * 8))
	says 'Would replay 2 commits' recover "$DISK" --dry-run
	create_cache "$DISK" 16M log internal
	blockio "$BARE" check 1M 8K 1 check 2M 8K 2
}

@test "a bad sector in the last commit is not taken for the end, and costs one block" {
	crash_with_two_commits
	bad_at $((FIRST + 4 * 8 + 3))
	module_refuses 'I/O error on the log'
	says 'Lost: sectors 4096-4103 ' recover "$DISK" --salvage
	create_cache "$DISK" 16M log internal
	blockio "$DEV" check 1M 8K 1 check 2M 4K 0 check 2052K 4K 2
}

@test "a sector of the origin that cannot be written costs only itself" {
	crash_with_two_commits
	bad_at 2049
	module_refuses 'I/O error on the origin'
	refused 'recover --salvage' recover "$DISK"
	says 'Lost: sectors 2049-2049 ' recover "$DISK" --salvage
	blockio "$BARE" check 1M 512 1 check 1025K 7K 1 check 2M 8K 2
}

@test "--search reads around bad sectors, and does not deny a stamp that it cannot read" {
	local sector

	make_null_blk 64M
	BARE=$DISK
	make_dm disk "0 $DISK_SECTORS linear $BARE 0"
	ramcachectl format "$DISK" --size 8M --log internal
	lose_record
	blockio "$BARE" write $((DISK_SECTORS * 512 - 4096)) 4K 0
	DISK_SECTORS=131072
	for sector in 100000 $((LENGTH + 5)); do
		bad_at $sector
		refused '' inspect "$DISK"
		says Clean inspect "$DISK" --search
	done
	bad_at $LENGTH
	refused 'cannot read' inspect "$DISK" --search
}

# bats test_tags=slow
@test "a bad sector in a guard block, the header, the stamp or the locator loses no commit" {
	crash_with_two_commits
	bad_at 130
	module_refuses 'I/O error on the origin'
	says 'Lost: sectors 130-130 ' recover "$DISK" --salvage
	blockio "$BARE" check 1M 8K 1 check 2M 8K 2

	crash_again
	bad_at $((LENGTH + 8))
	module_refuses 'I/O error on the log'
	says 'Nothing was lost' recover "$DISK" --salvage
	blockio "$BARE" check 1M 8K 1 check 2M 8K 2

	crash_again
	bad_at $((LENGTH + 5))
	module_refuses 'I/O error on the origin'
	says 'complete without its log' recover "$DISK"
	blockio "$BARE" check 1M 8K 1 check 2M 8K 2
	says 'nothing to replay' recover "$DISK"

	crash_again
	bad_at $LENGTH
	refused 'recover --rebuild-stamp' recover "$DISK" --salvage
	refused 'Replayed 2 commits*cannot write the stamp' recover "$DISK" --rebuild-stamp
	blockio "$BARE" check 1M 8K 1 check 2M 8K 2

	crash_again
	bad_at $((DISK_SECTORS - 8))
	says 'complete without its log' recover "$DISK"
	blockio "$BARE" check 1M 8K 1 check 2M 8K 2
}

@test "a discard through dm-crypt is not taken for a change behind the log's back" {
	make_dm crypt "0 $DISK_SECTORS crypt aes-xts-plain64 $(printf '%064x' 1) 0 $BARE 0 1 allow_discards"
	blockio "$DISK" write 0 1M 1
	crash_after discard 0 1M write 0 4K 2 flush
	create_cache "$DISK" 16M log internal
	blockio "$DEV" check 0 4K 2
}
