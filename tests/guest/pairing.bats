#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2034 # the helpers read LENGTH, and assert reads any variable
#
# An origin with a log is never taken for a plain one, however it has grown, and a
# plain one is never taken for one with a log, whatever its user keeps on it.

load helpers
load ctl

LV=/dev/mapper/lv
RECORD=/etc/ramcache/pairings
SIZES=/sys/module/dm_ramcache/parameters/formatted_sizes

setup() {
	TAB=$BATS_TEST_TMPDIR/tab
	echo "cache $LV 8M" >"$TAB"
	make_null_blk 96M
	BARE=$DISK
}

# make_lv [DMSETUP-OPTION]...: 8 MiB, to begin with.
make_lv() {
	dmsetup create lv "$@" --table "0 16384 linear $BARE 0"
	defer remove_dm lv
	defer remove_dm cache
}

resize_lv() {
	reload_dm lv "0 $(($1 * 2048)) linear $BARE 0"
}

# A block that only the log holds.
start_and_write() {
	LENGTH=8192 create_cache "$LV" 8M log internal max_age 1000
	blockio "$DEV" write 1M 4K 1 flush
}

# cut_power MIB: the origin is left as it is now, and that long.
cut_power() {
	/.boot/bin/dd if="$BARE" of="$BATS_TEST_TMPDIR/image" bs=1M count=8 iflag=direct
	remove_cache
	/.boot/bin/dd if="$BATS_TEST_TMPDIR/image" of="$BARE" bs=1M oflag=direct
	blockio "$BARE" check 1M 4K 0
	resize_lv "$1"
}

plain_table_is_refused() {
	/.boot/bin/dmesg -c
	refute create_cache "$LV" 8M
	kernel_logged 'stamp is unclean'
}

is_hidden() {
	[[ $(ramcachectl udev-probe "$LV") == RAMCACHE_ROLE=origin* ]]
}

starts_with_its_log() {
	is_hidden
	ramcachectl start --file "$TAB"
	blockio /dev/mapper/cache check 1M 4K 1
}

# has_locator MIB: in the last block of so many.
has_locator() {
	[[ $(dd if="$BARE" bs=4K skip=$(($1 * 256 - 1)) count=1 iflag=direct status=none |
		/.boot/bin/head -c 7) == RCLOCAT ]]
} 2>/dev/null

# A volume of the cache's user, formatted and never closed.
nest_in() {
	ramcachectl format "$1" --size 4M --log internal
	CACHE=guest LENGTH=8192 create_cache "$1" 8M log internal
	/.boot/bin/dd if="$1" of="$BATS_TEST_TMPDIR/image" bs=4K skip=1024 count=1 iflag=direct
	dmsetup remove guest
	/.boot/bin/dd if="$BATS_TEST_TMPDIR/image" of="$1" bs=4K seek=1024 oflag=direct
}

@test "the locator follows an origin that grows under its cache" {
	make_lv
	ramcachectl format "$LV" --size 4M --log internal
	resize_lv 40
	start_and_write
	has_locator 40
	resize_lv 48
	wait_for 20 has_locator 48
	# The new end is slow, so a locator that followed the commit would come too late.
	reload_dm lv "0 98304 linear $BARE 0
		98304 32768 delay $BARE 98304 0 $BARE 98304 1500 $BARE 98304 0"
	blockio "$DEV" fua 2M 4K 2
	has_locator 64

	cut_power 64
	lose_record
	plain_table_is_refused
	starts_with_its_log
}

@test "no locator is written over the log of an origin that has shrunk" {
	make_lv
	ramcachectl format "$LV" --size 4M --log internal
	start_and_write
	resize_lv 7
	blockio "$DEV" fua 2M 4K 2
	refute has_locator 7
	resize_lv 8
}

@test "the record finds the stamp of an origin that grew while the machine was off" {
	make_lv
	ramcachectl format "$LV" --size 4M --log internal
	start_and_write
	cut_power 64
	rmmod dm_ramcache
	modprobe dm-ramcache
	plain_table_is_refused
	starts_with_its_log

	ramcachectl remove cache
	ramcachectl unformat "$LV"
	[[ -z $(<"$SIZES") && $(<"$RECORD") != *' 8192 '* ]]
}

@test "without a record, the stamp is found 16 MiB behind a filesystem" {
	make_lv
	resize_lv 24
	mkfs.ext4 -q "$LV" 4M
	ramcachectl format "$LV" --size 20M --log internal
	reseal "$LV" $((20 * 256)) 96 1
	resize_lv 96
	lose_record
	plain_table_is_refused
	is_hidden
}

@test "an origin from before the record is adopted by udev, by adopt and by start" {
	make_lv
	ramcachectl format "$LV" --size 4M --log internal
	lose_record
	is_hidden
	[[ $(<"$SIZES") == 8192:0 ]]

	lose_record
	ramcachectl start --file "$TAB"
	[[ $(<"$RECORD") == *' 8192 0 name=lv cache' ]]

	lose_record
	ramcachectl adopt
	[[ $(<"$SIZES") == 8192:0 ]]
	remove_cache

	lose_record
	resize_lv 64
	refused 'give the formatted size' adopt "$LV"
	ramcachectl adopt "$LV" --size 4M
	is_hidden
}

@test "a recorded origin whose stamp is gone is refused until its log is given up by name" {
	make_lv --uuid 'TEST-lv'
	ramcachectl format "$LV" --size 4M --log internal
	resize_lv 4
	is_hidden
	refused 'had a log*no stamp is found*ramcachectl forget' create cache "$LV" --cache 8M
	refused 'had a log' attach lv --cache 8M --set check_stamp=off

	# A slip in the record costs only its own line, and is kept.
	uuid=$(/.boot/bin/awk '/TEST-lv/ { print $1 }' "$RECORD")
	echo 'half a line' >>"$RECORD"
	refused 'faulty line: half a line*had a log' start --file "$TAB"
	ramcachectl forget "$uuid"
	[[ $(<"$RECORD") == *'half a line' ]]
	refute is_hidden
	ramcachectl start --file "$TAB"
}

@test "an entry that had a log does not start over a device without one" {
	make_lv
	ramcachectl format "$LV" --size 4M --log internal
	ramcachectl start --file "$TAB"
	remove_cache
	reload_dm lv "0 16384 linear $BARE 16384"
	refused 'had a log' start --file "$TAB"
}

@test "a stamp that a forced format left inside a filesystem is not overlooked" {
	make_lv
	mkfs.ext4 -q "$LV"
	says 'cover the stamp' format "$LV" --size 4M --log internal --force
	blockio "$LV" zero 1M 4K
	start_and_write
	cut_power 8
	plain_table_is_refused

	lose_record
	refute create_cache "$LV" 8M
	kernel_logged 'stamp lies inside the contents'
	refused 'ramcachectl-adopt' start --file "$TAB"
	ramcachectl adopt "$LV" --size 4M
	starts_with_its_log
}

@test "another device's size finds an unclean stamp, but not what a deleted volume left" {
	make_lv --uuid 'TEST-old'
	ramcachectl format "$LV" --size 4M --log internal
	dmsetup remove lv
	dmsetup create lv --uuid 'TEST-new' --table "0 131072 linear $BARE 0"
	refute is_hidden
	reseal "$LV" 1024 96 1
	is_hidden
}

@test "a link that two devices claim is refused" {
	make_lv
	ramcachectl format "$LV" --size 4M --log internal
	[[ $(ramcachectl udev-probe "$LV") =~ RAMCACHE_UUID=([-0-9a-f]+) ]]
	uuid=${BASH_REMATCH[1]}
	echo "cache UUID=$uuid 8M" >"$TAB"

	# The guest has no udev.
	defer /.boot/bin/rm -r /dev/disk /dev/ramcache
	mkdir -p /dev/disk/by-id "/dev/ramcache/origin-$uuid"
	ln -s "$LV" "/dev/disk/by-id/ramcache-origin-$uuid"
	touch "/dev/ramcache/origin-$uuid/"{dm-0,sdz}
	refused 'may be /dev/dm-0 or /dev/sdz' start --file "$TAB"
	rm "/dev/ramcache/origin-$uuid/sdz"
	ramcachectl start --file "$TAB"
}

@test "a cache without a log goes on over a volume that its user has formatted" {
	make_lv
	create_cache "$LV" 8M
	nest_in "$DEV"
	dmsetup suspend cache
	dmsetup resume cache
	resize_lv 16
	ramcachectl grow cache
	remove_cache

	# A new cache cannot know whose stamp that is, unless it is told.
	plain_table_is_refused
	create_cache "$LV" 8M check_stamp off
	remove_cache
	echo "cache $LV 8M check_stamp=off" >"$TAB"
	ramcachectl start --file "$TAB"
	[[ $(dmsetup table cache) == '0 32768 ramcache '*' log none '* ]]
	remove_cache
	refute create_cache "$LV" 8M log internal check_stamp off
	kernel_logged 'check_stamp off cannot have a log'
}

# The stamp and the locator that nest_in left are now where a file's blocks can be.
is_served_whole() {
	refute is_hidden
	ramcachectl create cache "$LV" --cache 8M
	[[ $(dmsetup table cache) == '0 16384 ramcache '*' log none '* ]]
	remove_cache
}

@test "nothing inside a filesystem or a physical volume steers create" {
	make_lv
	nest_in "$LV"
	/.boot/bin/dd if="$LV" of="$BATS_TEST_TMPDIR/end" bs=4K skip=2047 iflag=direct
	mkfs.ext4 -q -b 4096 -O ^has_journal -E nodiscard "$LV"
	/.boot/bin/dd if="$BATS_TEST_TMPDIR/end" of="$LV" bs=4K seek=2047 oflag=direct
	has_locator 8
	is_served_whole

	blockio "$LV" zero 0 4K
	plain_table_is_refused
	lvm pvcreate --config "devices { obtain_device_list_from_udev=0 filter=[\"a|^$LV\$|\", \"r|.*|\"] }" "$LV"
	is_served_whole
}

@test "the module takes a list of sizes whole or not at all" {
	echo 8192,4096:16384 >"$SIZES"
	for list in 1,x 1:2:3 -1 "$(seq -s, 97)"; do
		refute eval "echo $list >$SIZES"
	done
	[[ $(<"$SIZES") == 8192:0,4096:16384 ]]
	echo >"$SIZES"
}
