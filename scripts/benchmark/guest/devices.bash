# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2153,SC2154 # the capitals come from a trial's settings
#
# The disks, and the contenders that are built on them. Each KIND has a function
# to assemble, to drain and to dismantle it. Loads reach it as /dev/bench.

# find_disk SERIAL: set FOUND to the disk's name.
find_disk() {
	local dir

	for dir in /sys/block/vd*; do
		FOUND=${dir##*/}
		[[ $(<"$dir/serial") != "$1" ]] || return 0
	done
	echo "no disk has the serial number $1" >&2
	return 1
}

# make_partition DISK MIB: make the first partition, without writing a table.
make_partition() {
	[[ ! -b /dev/${1}1 ]] || delpart "/dev/$1" 1
	[[ ! -b /dev/${1}2 ]] || delpart "/dev/$1" 2
	addpart "/dev/$1" 1 2048 $(($2 * 2048))
	dd if=/dev/zero of="/dev/${1}1" bs=128K count=1 oflag=direct status=none
	# An earlier trial's locator would lead to a stamp that another has overwritten.
	dd if=/dev/zero of="/dev/${1}1" bs=4K count=1 seek=$(($2 * 256 - 1)) oflag=direct status=none
}

# Sets DISK, ORIGIN (its partition) and FAST (a partition of another, fast disk).
# Every contender gets the same first ZONE_MIB of the disk; an internal log follows.
prepare_disks() {
	if [[ $(</sys/module/virtio_blk/parameters/queue_depth) != "$QUEUE_DEPTH" ]]; then
		rmmod virtio_blk
		modprobe virtio_blk "queue_depth=$QUEUE_DEPTH"
	fi
	find_disk side
	make_partition "$FOUND" "$LOG_MIB"
	FAST=/dev/${FOUND}1
	echo none >"/sys/block/$FOUND/queue/scheduler"

	find_disk origin
	DISK=$FOUND ORIGIN=/dev/${FOUND}1 ZONE_SECTORS=$((ZONE_MIB * 2048))
	make_partition "$DISK" $((ZONE_MIB + LOG_MIB))
	[[ $SCHEDULER != bfq ]] || modprobe bfq
	echo "$SCHEDULER" >"/sys/block/$DISK/queue/scheduler"
	# Push the last trial out of a real drive's own cache.
	((EVICT_MIB == 0)) || dd if="$ORIGIN" of=/dev/null bs=1M skip="$ZONE_MIB" \
		count="$EVICT_MIB" iflag=direct status=none

	[[ $(<"/sys/block/$DISK/queue/scheduler") =~ \[(.*)\] ]]
	note scheduler "${BASH_REMATCH[1]}"
	note queue_depth "$(<"/sys/block/$DISK/mq/0/nr_tags")"
	note segments "$(<"/sys/block/$DISK/queue/max_segments")"
	note kernel "$(</proc/sys/kernel/osrelease)"
	note clock_sources "$(</sys/devices/system/clocksource/clocksource0/available_clocksource)"
}

make_ram_disk() {
	modprobe brd rd_nr=1 "rd_size=$(($1 * 1024))"
}

# create_dm TARGET ARGUMENT...
create_dm() {
	dmsetup create bench --table "0 $ZONE_SECTORS $*"
	DEVICE=/dev/mapper/bench
}

assemble_bare() { DEVICE=$ORIGIN; }
drain_bare() { :; }
dismantle_bare() { :; }

assemble_linear() { create_dm linear "$ORIGIN" 0; }
drain_linear() { :; }
dismantle_linear() { dmsetup remove --retry bench; }

assemble_ramdisk() {
	make_ram_disk "$ZONE_MIB"
	create_dm linear /dev/ram0 0
}
drain_ramdisk() { :; }
dismantle_ramdisk() {
	dismantle_linear
	rmmod brd
}

assemble_writecache() {
	local store=$FAST

	if [[ $LOG != fast ]]; then
		make_ram_disk "$CACHE_MIB"
		store=/dev/ram0
	fi
	create_dm writecache s "$ORIGIN" "$store" 4096 0
}

drain_writecache() {
	local blocks free

	dmsetup message bench 0 flush
	while read -r _ _ _ _ blocks free _ < <(dmsetup status --noflush bench); do
		((free < blocks)) || return 0
		nap 0.05
	done
	return 1
}

dismantle_writecache() {
	dismantle_linear
	[[ $LOG == fast ]] || rmmod brd
}

assemble_bcache() {
	modprobe bcache
	make_ram_disk "$CACHE_MIB"
	# It needs over 512 buckets, which the default size does not give so small a cache.
	make-bcache --writeback --bucket "${CACHE_MIB}k" -C /dev/ram0 -B "$ORIGIN" >/dev/null
	echo /dev/ram0 >/sys/fs/bcache/register
	echo "$ORIGIN" >/sys/fs/bcache/register
	BCACHE=/sys/class/block/${ORIGIN##*/}/bcache
	wait_until test -e "$BCACHE/cache" -a -e "$BCACHE/dev"
	DEVICE=$(readlink "$BCACHE/dev")
	DEVICE=/dev/${DEVICE##*/}
}

# Detaching writes everything back at full speed.
drain_bcache() {
	echo 1 >"$BCACHE/detach"
	wait_until test ! -e "$BCACHE/cache"
}

dismantle_bcache() {
	echo 1 >"$BCACHE/stop"
	echo 1 >/sys/block/ram0/bcache/set/unregister
	wait_until test ! -e "$BCACHE"
	wait_until rmmod brd 2>/dev/null
}

activate_ramcache() {
	local -a keys

	read -ra keys <<<"$KEYS"
	case $LOG in
	internal) keys+=(log internal) ;;
	fast) keys+=(log "$FAST") ;;
	esac
	create_dm ramcache "$ORIGIN" "${CACHE_MIB}M" "${#keys[@]}" "${keys[@]}"
}

assemble_ramcache() {
	[[ -z $LOG ]] || ramcachectl format "$ORIGIN" --size "${ZONE_MIB}M" --force \
		--log "${LOG/fast/$FAST}" >/dev/null
	activate_ramcache
}
drain_ramcache() { dmsetup message bench 0 drain; }
dismantle_ramcache() { dismantle_linear; }

# Each trial gets a new cache and filesystem, so that none inherits anything.
assemble() {
	"assemble_$KIND"
	ln -sf "$DEVICE" /dev/bench
	start_counting
}

# mount_new_ext4 DEVICE MIB
# Inode tables and journal are never zeroed, so that no such writes mix with the load's.
mount_new_ext4() {
	mkfs.ext4 -qF -b 4096 -N 16384 -O ^resize_inode \
		-E nodiscard,lazy_itable_init=1,lazy_journal_init=1 "$1" "$2M"
	mount -t ext4 -o "noinit_itable${MOUNT:+,$MOUNT}" "$1" /mnt
}

mount_new_xfs() {
	mkfs.xfs -qfK -d "size=$2m" "$1"
	mount -t xfs -o "${MOUNT:-defaults}" "$1" /mnt
}

# What was written so far is no part of the load.
settle() {
	sync -f /mnt
	# bcache can drain only once.
	[[ $KIND == bcache ]] || "drain_$KIND"
	start_counting
}

assemble_filesystem() {
	assemble
	"mount_new_$FILESYSTEM" "$DEVICE" "$ZONE_MIB"
	MOUNTED=1
	settle
}

# finish [PREFIX]: note what it costs to get every deferred write onto the disk.
finish() {
	[[ $KIND == bare || $KIND == bcache ]] ||
		note "${1-}status" "$(dmsetup status --noflush bench)"
	start_clock
	((${MOUNTED-0} == 0)) || umount /mnt
	MOUNTED=0
	"drain_$KIND"
	sync "$ORIGIN"
	note_clock "${1-}deferred_us"
	note_counts "${1-}"
}

dismantle() {
	"dismantle_$KIND"
}
