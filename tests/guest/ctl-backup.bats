#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2016,SC2034 # sh expands its own words, and the helpers read LENGTH
#
# Snapshots below a cache: backup, freeze and thaw. And what is built above an ordered one.

bats_require_minimum_version 1.5.0
load helpers
load ctl

LENGTH=16384
HOOK=$BATS_TEST_DIRNAME/../../packaging/examples/fsfreeze-hook

setup() {
	cd "$BATS_TEST_TMPDIR" || return
	make_null_blk 32M
}

# start_logged DURABILITY: over $DISK.
start_logged() {
	ramcachectl format "$DISK" --size 8M --log internal
	create_cache "$DISK" 16M log internal max_age 1000 durability "$1"
}

# The step ends when the file "go" appears, and takes its time over a signal.
start_slow_backup() {
	background ramcachectl backup cache -- sh -c '
		trap "dmsetup status cache >at-signal; exit 9" TERM
		: >started
		until [ -e go ]; do sleep 0.1; done'
	defer touch "$PWD/go"
	wait_for 30 test -e started
}

@test "backup runs its step over a whole origin, and restores the mode however that ends" {
	start_logged ordered
	blockio "$DEV" write 0 64K 1
	ramcachectl backup cache -- sh -c "blockio $DEV write 1M 4K 2 && cat $ORIGIN" >copy
	blockio copy check 0 64K 1 check 1M 4K 2
	says 'is clean' recover copy
	assert_status write_through = 0 durability = ordered

	run -7 ramcachectl backup -- sh -c 'exit 7'
	assert_status write_through = 0

	start_slow_backup
	kill "$JOB"
	wait "$JOB" || ended=$?
	[[ $ended == 9 && $(<at-signal) == *write_through=1* ]]
	assert_status write_through = 0
}

@test "a cache writes through until the last of backup, freeze and battery lets go" {
	defer ramcachectl power on-line
	start_logged strict
	blockio "$DEV" write 0 64K 1 flush
	"$HOOK" freeze
	blockio "$ORIGIN" check 0 64K 1
	ramcachectl backup cache -- "$HOOK" thaw
	assert_status write_through = 0

	ramcachectl backup cache -- ramcachectl power on-battery
	assert_status write_through = 1
	ramcachectl backup cache -- ramcachectl power on-line
	assert_status write_through = 0
}

# bats test_tags=slow
@test "backup keeps the operator's write-through, and clears up after one that was killed" {
	start_logged strict
	message write_through on
	ramcachectl backup cache -- true
	assert_status write_through = 1
	refused 'do not trust' backup cache -- dmsetup message cache 0 write_through off

	start_slow_backup
	ramcachectl backup cache -- true
	assert_status write_through = 1
	kill -KILL "$JOB"
	wait "$JOB" || true
	run -127 ramcachectl backup cache -- no-such-command
	assert_status write_through = 0
}

# bats test_tags=slow
@test "backup does not run its step over an origin that cannot be made whole" {
	make_breakable "$DISK"
	ctl_create "$DISK" --cache 16M "${HOLD[@]}"
	defer mend_disk
	blockio "$DEV" write 0 64K 1
	break_disk
	refused 'touch was not run' backup cache -- touch ran
	[[ ! -e ran && $(dmsetup table cache) == *'write_through off'* ]]
}

# bats test_tags=slow
@test "an LVM snapshot has every file under backup, and is stale without it" {
	local lvm=(--config "activation { udev_sync=0 udev_rules=0 monitoring=0 }
		devices { obtain_device_list_from_udev=0 filter=[\"a|^$DISK\$|\", \"r|.*|\"]
			types=[\"nullb\", 1] }")

	modprobe dm-snapshot
	lvm vgcreate "${lvm[@]}" -s 1M group "$DISK"
	lvm lvcreate "${lvm[@]}" -L 16M -n disk group
	defer lvm vgchange "${lvm[@]}" -an group
	DISK=/dev/mapper/group-disk
	mkfs.ext4 -q -b 4096 "$DISK" 8M
	start_logged strict
	mount_at "$DEV" "$PWD/live"
	for i in {1..20}; do echo "$i" >"live/$i"; done
	sync -f live
	lvm lvcreate "${lvm[@]}" -s -L 6M -n plain group/disk
	echo unsynced >live/21
	ramcachectl backup "$PWD/live" -- lvm lvcreate "${lvm[@]}" -s -L 6M -n whole group/disk
	assert_status write_through = 0

	mount_at /dev/mapper/group-plain "$PWD/plain"
	mount_at /dev/mapper/group-whole "$PWD/whole"
	refute diff -r live plain
	diff -r live whole
	says 'Clean' inspect /dev/mapper/group-whole
}

@test "status and set warn of a device that spans an ordered cache and another" {
	start_logged ordered
	make_dm lower "0 8192 linear $DEV 0"
	make_dm upper "0 8192 striped 2 8 $DISK 0 $DEV 8192"
	[[ $(ramcachectl status 2>&1) != *spans* ]]

	reload_dm upper "0 8192 striped 2 8 /dev/mapper/lower 0 /dev/vda 0"
	says '/dev/mapper/upper spans cache and /dev/vda' status
	[[ $(ramcachectl set cache durability=strict 2>&1 && ramcachectl status 2>&1) != *spans* ]]
	says 'consistent within one cache only' set cache durability=ordered
}

# bats test_tags=slow
@test "status warns of a btrfs on two ordered caches" {
	for CACHE in a b; do
		make_virtio "$CACHE"
		ramcachectl format "$DISK" --size 256M --log internal
		ctl_create "$DISK" --cache 16M --durability ordered
	done
	mkfs.btrfs -q -K /dev/mapper/{a,b}
	mount_at /dev/mapper/a "$PWD/both" -t btrfs -o device=/dev/mapper/b
	says 'the btrfs * spans a and /dev/mapper/b*spans b and /dev/mapper/a' status
}
