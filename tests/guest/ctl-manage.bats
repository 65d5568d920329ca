#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# ramcachectl create, remove, set, resize, grow, drain, power, start and stop.

load helpers
load ctl

setup() {
	make_null_blk 64M
	BARE=$DISK
}

@test "create takes settings as people type them, and remove leaves the data on the origin" {
	ctl_create "$BARE" --cache 0.5GiB "${HOLD[@]}" --set Decluster-Range=1m --set OAW=Off
	[[ $(dmsetup table cache) == *' decluster_range 60 '*' oaw off'* ]]
	blockio "$DEV" write 0 2M 1
	assert_status cache_bytes = $((512 * MiB)) dirty_bytes = $((2 * MiB))
	ramcachectl remove /dev/mapper/cache
	[[ ! -e $DEV ]]
	blockio "$BARE" check 0 2M 1
}

@test "create names what is in the way, and leaves no device behind" {
	refused 'dirty_limit' create cache "$BARE" --cache 8M --set dirty_limit=500
	refused 'needs a log' create cache "$BARE" --cache 8M --durability ordered
	refused 'not formatted' create cache "$BARE" --cache 8M --log internal
	refused 'not a block device' create cache /etc/passwd --cache 8M
	[[ $(dmsetup ls) == 'No devices found' ]]

	make_dm other "0 2048 linear $BARE 0"
	refused 'in use by /dev/mapper/other' create cache "$BARE" --cache 8M
	refused 'exists already' create other /dev/vda --cache 8M
	remove_dm other
	mkfs.ext4 -q "$BARE"
	mount_at "$BARE" '/mnt/a b'
	defer umount '/mnt/a b'
	refused 'mounted on /mnt/a b' create cache "$BARE" --cache 8M
}

@test "create finds a formatted origin's size and log, and gives the reason for a refused resume" {
	ramcachectl format "$BARE" --size 32M --log internal
	ctl_create "$BARE" --cache 16M --durability ordered
	[[ $(dmsetup table cache) == '0 65536 ramcache '*' log internal'* ]]
	says 'log internal' status cache
	refused 'covers all' grow cache

	# A copy taken now has the stamp of a crash.
	make_null_blk 64M
	/.boot/bin/dd if="$BARE" of="$DISK" bs=1M iflag=direct oflag=direct
	refused 'cannot create copy: the stamp is unclean' create copy "$DISK" --cache 16M --log none
	refute dmsetup info copy
	refused 'incomplete without its log' unformat "$DISK"
}

@test "remove stops while the cache is mounted or its data cannot be written" {
	make_breakable "$BARE"
	ctl_create "$DISK" --cache 16M "${HOLD[@]}"
	mkfs.ext4 -q "$DEV"
	mount_idle_ext4 "$DEV" /mnt/cache
	refused 'mounted on /mnt/cache' remove cache
	umount /mnt/cache

	blockio "$DEV" write 0 1M 2
	break_disk
	refused '1.0 MiB is still only in the cache*left in place' remove cache
	[[ $(dmsetup table cache) == *'write_through off'* ]]
	blockio "$DEV" check 0 1M 2
	mend_disk
	ramcachectl remove cache
	blockio "$BARE" check 0 1M 2
}

@test "remove --accept-data-loss gets rid of a cache over a dead disk" {
	make_breakable "$BARE"
	ctl_create "$DISK" --cache 16M "${HOLD[@]}"
	blockio "$DEV" write 0 64K 2
	break_disk
	says 'giving up' remove cache --accept-data-loss
	[[ ! -e $DEV ]]
}

@test "set changes all or nothing, and unsafe needs consent" {
	ctl_create "$BARE" --cache 16M
	ramcachectl set cache max_age=2m dirty_limit=40%
	refused 'dirty_limit' set cache max_age=7 dirty_limit=500
	says $'dirty_limit=40\n*max_age=120' set cache
	refused 'accept-data-loss' set cache durability unsafe
	assert_status durability = strict
	ramcachectl set cache durability=UNSAFE --accept-data-loss
	ramcachectl resize cache 24m
	assert_status durability = unsafe cache_bytes = $((24 * MiB))
}

@test "grow follows an origin that has become longer" {
	make_dm volume "0 65536 linear $BARE 0"
	ctl_create "$DISK" --cache 16M "${HOLD[@]}"
	refused 'already' grow cache
	blockio "$DEV" write 0 1M 3
	reload_dm volume "0 131072 linear $BARE 0"
	ramcachectl grow cache
	blockio "$DEV" check 0 1M 3 write 63M 1M 4 flush
	blockio "$BARE" check 0 1M 3 check 63M 1M 4
}

@test "drain shows its progress, and an interrupted remove keeps the cache" {
	make_dm held "0 131072 linear $BARE 0"
	ctl_create "$DISK" --cache 16M "${HOLD[@]}"
	blockio "$DEV" write 0 1M 5 flush write 0 4M 6
	dmsetup suspend held
	defer dmsetup resume held

	background ramcachectl remove cache 2>"$BATS_TEST_TMPDIR/said"
	wait_for 30 grep -q 'Draining cache: 4.0 MiB to write' "$BATS_TEST_TMPDIR/said"
	kill "$JOB"
	refute wait "$JOB"
	grep -q 'interrupted' "$BATS_TEST_TMPDIR/said"
	[[ $(dmsetup table cache) == *'write_through off'* ]]

	dmsetup resume held
	says 'Drained cache' drain
	blockio "$BARE" check 0 4M 6
}

@test "on battery every cache writes through, and mains undoes only that" {
	defer ramcachectl power on-line
	ctl_create "$BARE" --cache 16M "${HOLD[@]}"
	blockio "$DEV" write 0 1M 7
	CACHE=careful ctl_create /dev/vda --cache 8M --set write_through=on
	ramcachectl power on-battery
	blockio /dev/mapper/cache write 1M 64K 7
	blockio "$BARE" check 0 1088K 7
	CACHE=late ctl_create /dev/vdb --cache 8M
	CACHE=late assert_status write_through = 1
	says on-battery power

	ramcachectl power on-line
	assert_status write_through = 0
	CACHE=late assert_status write_through = 0
	CACHE=careful assert_status write_through = 1
}

@test "start and stop follow ramcachetab, past a bad line and without the module" {
	local tab=$BATS_TEST_TMPDIR/tab

	printf '%s\n' "cache $BARE 16M max_age=1h" 'bad /dev/vda lots' \
		'absent ID=nothing 8M timeout=0.2s' 'later /dev/vdb 8M noauto' >"$tab"
	defer remove_dm cache
	refused 'tab:2: *ID=nothing has not appeared' start --file "$tab"
	[[ ! -e /dev/mapper/later ]]
	blockio /dev/mapper/cache write 0 64K 8
	ramcachectl stop cache --file "$tab"

	rmmod dm_ramcache
	defer modprobe dm-ramcache
	mv /etc/modprobe.d/dm-ramcache.conf /etc/
	defer mv /etc/dm-ramcache.conf /etc/modprobe.d/
	refused 'not installed for kernel' create cache "$BARE" --cache 8M
	says 'runs with no cache' start cache --file "$tab"
	blockio /dev/mapper/cache check 0 64K 8
	ramcachectl stop cache --file "$tab"
	[[ ! -e /dev/mapper/cache ]]
}
