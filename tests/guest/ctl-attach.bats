#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# ramcachectl attach and detach, on dm volumes and under LVM.

load helpers
load ctl

# keep_writing FILE SPARE: rewrite and check FILE, with direct I/O, until told to stop.
keep_writing() {
	local seed=1

	until [[ -e $BATS_TEST_TMPDIR/stop ]]; do
		blockio "$2" write 0 1M $((++seed)) &&
			/.boot/bin/dd if="$2" of="$1" bs=1M oflag=direct conv=notrunc status=none &&
			/.boot/bin/dd if="$1" bs=1M iflag=direct status=none | /.boot/bin/cmp - "$2" ||
			return
		echo $seed >"$BATS_TEST_TMPDIR/seed"
	done
}

# The volume vg-1/lv, of 16 MiB, whose dm name is in CACHE.
make_logical_volume() {
	export LVM_SYSTEM_DIR=$BATS_TEST_TMPDIR
	cat >"$LVM_SYSTEM_DIR/lvm.conf" <<-END
		devices { filter = ["a|^/dev/vd[ab]\$|", "r|.|"] obtain_device_list_from_udev = 0 }
		activation { udev_sync = 0 udev_rules = 0 monitoring = 0 polling_interval = 1 }
		global { use_lvmpolld = 0 notify_dbus = 0 }
		backup { backup = 0 archive = 0 }
	END
	make_virtio b
	make_virtio a
	vgcreate -q vg-1 /dev/vda /dev/vdb
	defer vgchange -qan vg-1
	lvcreate -qy -L 16M -n lv -Zn -Wn vg-1 /dev/vda
	CACHE=vg--1-lv SEED=0
	DEV=/dev/mapper/$CACHE
}

# Leaves 2 MiB that only an attached cache holds.
attach_and_dirty() {
	ramcachectl attach vg-1/lv --cache 16M "${HOLD[@]}"
	blockio "$DEV" write 0 2M $((++SEED))
	assert_status dirty_bytes = $((2 * MiB))
}

lvm_took_over() {
	[[ $(dmsetup table) != *ramcache* && $(dmsetup ls) != *-real* ]]
	blockio "$DEV" check 0 2M "$SEED"
}

@test "a cache goes in and out under a mounted filesystem that is being written" {
	make_null_blk 64M
	make_volume cache "$DISK"
	mkfs.ext4 -q "$DISK"
	mount_at "$DISK" /mnt/volume
	blockdev --setra 1024 "$DISK"
	truncate -s 1M "$BATS_TEST_TMPDIR/spare"
	background untraced keep_writing /mnt/volume/file "$BATS_TEST_TMPDIR/spare"
	wait_for 30 test -s "$BATS_TEST_TMPDIR/seed"

	for volume in /mnt/volume "$DISK"; do
		ramcachectl attach "$volume" --cache 16M "${HOLD[@]}"
		wait_status cancelled_bytes -gt 0 write_through = 0
		refused 'has a cache already' attach cache --cache 16M
		refused 'ramcachectl detach' remove cache
		ramcachectl detach cache
		volume_is_restored
	done
	touch "$BATS_TEST_TMPDIR/stop"
	wait "$JOB"
	blockio /mnt/volume/file check 0 1M "$(<"$BATS_TEST_TMPDIR/seed")"
	[[ $(blockdev --getra "$DISK") == 1024 ]]
	umount /mnt/volume
	e2fsck -fn "$DISK"
}

@test "attach refuses what it cannot do safely, and changes nothing" {
	make_null_blk 64M
	refused 'not a device-mapper' attach "$DISK" --cache 8M
	make_volume cache "$DISK"
	refused 'cannot have a log' attach cache --cache 8M --set log=internal
	refused 'dirty_limit' attach cache --cache 8M --set dirty_limit=500
	refused 'has no cache' detach cache
	volume_is_restored

	make_dm upper "0 2048 linear $DISK 0"
	refused 'upper stands on cache*no flushes' attach cache --cache 8M
	make_dm stateful '0 2048 snapshot-origin /dev/vda'
	refused "is a 'snapshot-origin' volume" attach stateful --cache 8M
}

@test "detach keeps the cache while its data cannot be written" {
	make_virtio a
	make_breakable "$DISK"
	make_volume cache "$DISK"
	ramcachectl attach cache --cache 16M "${HOLD[@]}"
	blockio "$DISK" write 0 1M 1
	break_disk
	refused 'stays attached' detach cache
	mend_disk
	ramcachectl detach cache
	volume_is_restored
	blockio "$DISK" check 0 1M 1
}

@test "lvextend and lvchange drain an attached cache and clear it away" {
	make_logical_volume
	attach_and_dirty
	lvextend -q -L 32M vg-1/lv
	lvm_took_over
	refused 'has no cache' detach vg-1/lv
	blockio "$DEV" write 31M 1M 1

	attach_and_dirty
	lvchange -qan vg-1/lv
	[[ $(dmsetup ls) == 'No devices found' ]]
	lvchange -qay vg-1/lv
	lvm_took_over
}

# bats test_tags=slow
@test "a refresh, a snapshot, pvmove and lvrename lose nothing of an attached cache" {
	make_logical_volume
	attach_and_dirty
	lvchange -q --refresh vg-1/lv
	lvm_took_over

	attach_and_dirty
	lvcreate -qy -s -L 8M -n snap vg-1/lv /dev/vda
	blockio "$DEV" check 0 2M "$SEED" write 0 2M 99
	blockio /dev/mapper/vg--1-snap check 0 2M "$SEED"
	refused 'snapshot-origin' attach vg-1/lv --cache 16M
	refused 'inner layer' attach vg--1-lv-real --cache 16M
	lvremove -qy vg-1/snap

	attach_and_dirty
	pvmove -q /dev/vda
	lvm_took_over

	attach_and_dirty
	lvrename -q vg-1 lv new
	DEV=/dev/mapper/vg--1-new lvm_took_over
}

# bats test_tags=slow
@test "attach waits for an LVM command on the same group" {
	make_logical_volume
	exec {lock}>/run/lock/lvm/V_vg-1
	flock "$lock"
	background ramcachectl attach vg-1/lv --cache 16M {lock}>&-
	wait_for 30 grep -q -- "-> FLOCK .* $JOB " /proc/locks
	flock -u "$lock"
	wait "$JOB"
	ramcachectl detach vg-1/lv
}
