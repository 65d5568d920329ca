# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034 # the tests read the variables set here
#
# Helpers for tests in a guest: "load helpers" in bats, or source this file.
# A fork costs tens of milliseconds under emulation, so results come back in
# variables rather than on standard output.

[[ -d /.boot ]] || {
	echo "guest tests create and destroy block devices: run them with scripts/test" >&2
	exit 1
}

declare -gri KiB=1024 MiB=1048576
declare -gA STATUS=()
declare -ga DEFERRED=()
declare -g KERNEL_REPORTS=${BASH_SOURCE[0]%/*}/../../scripts/guest/kernel-reports

### Assertions and waiting

fail() {
	echo "$*" >&2
	return 1
}

# assert 'EXPRESSION': shell arithmetic, such as "assert 'WRITES <= 2 * before'".
assert() {
	local _word _values=''

	(($1)) && return
	for _word in ${1//[^[:alnum:]_]/ }; do
		[[ $_word == [0-9]* || ! -v $_word ]] || _values+=" $_word=${!_word}"
	done
	fail "not true: $1 ($_values )"
}

# refute COMMAND...: unlike "! COMMAND", this can fail a test.
refute() {
	! "$@" || fail "should have failed: $*"
}

# untraced COMMAND...: bats traces every line, which makes a long loop crawl.
untraced() {
	local -

	set +T
	"$@"
}

# nap SECONDS: sleep, without a fork.
nap() {
	[[ -n ${NAP_FD-} ]] || exec {NAP_FD}<> <(:)
	read -r -t "$1" -u "$NAP_FD" || true
}

# Sets NOW_MS.
read_clock() {
	NOW_MS=$((${EPOCHREALTIME/./} / 1000))
}

# wait_for SECONDS COMMAND...: repeat COMMAND until it succeeds.
wait_for() {
	local _deadline=$((SECONDS + $1))

	until untraced "${@:2}"; do
		((SECONDS <= _deadline)) || fail "not true within $1 s: ${*:2}" || return
		nap 0.1
	done
}

# attempt FUNCTION [ARGUMENT]...: for checks on when things happen. A busy host can
# stall the guest and spoil one try; a mechanism that is missing spoils all three.
# FUNCTION runs without errexit, so it must chain its steps with &&.
attempt() {
	"$@" || "$@" || "$@"
}

# kernel_logged REGEX: has the kernel printed such a line during this test?
kernel_logged() {
	[[ $(/.boot/bin/dmesg) =~ $1 ]]
}

### Clean-up

# defer COMMAND...: run COMMAND at teardown, the latest first. It must succeed.
defer() {
	DEFERRED+=("${*@Q}")
}

# background COMMAND...: start COMMAND, set JOB to its process, stop it at teardown.
background() {
	"$@" 3>&- &
	JOB=$!
	defer stop_job "$JOB"
}

stop_job() {
	kill "$1" 2>/dev/null || true
	wait "$1" 2>/dev/null || true
}

waits_in_module() {
	[[ $(<"/proc/$1/stack") == *dm_ramcache* ]]
}

# Empty the record of pairings, as on a machine that has never seen the disks.
lose_record() {
	local sizes=/sys/module/dm_ramcache/parameters/formatted_sizes

	[[ -e /etc/ramcache/pairings ]] || return 0
	/.boot/bin/rm /etc/ramcache/pairings /etc/modprobe.d/ramcache-pairings.conf
	[[ ! -e $sizes ]] || echo >"$sizes"
}

# Undo the test's set-up, and fail on a kernel report. A file that defines its own
# teardown must call this from it.
common_teardown() {
	local i log reports failed=0 IFS=$' \t\n'

	for ((i = ${#DEFERRED[@]} - 1; i >= 0; i--)); do
		eval "${DEFERRED[i]}" || fail "clean-up failed: ${DEFERRED[i]}" || failed=1
	done
	DEFERRED=()
	lose_record
	log=$(/.boot/bin/dmesg -c)
	mapfile -t reports <"$KERNEL_REPORTS"
	IFS='|'
	[[ ! $log =~ ${reports[*]} ]] || fail "the kernel reported a fault" || failed=1
	# bats shows this only for a test that failed.
	[[ -z $log ]] || printf 'kernel log:\n%s\n' "${log:${#log} > 6000 ? -6000 : 0}"
	return "$failed"
}

teardown() {
	untraced common_teardown
}

### Disks. Each make_* sets DISK to a new, zeroed device that teardown removes.

# to_bytes SIZE: set BYTES from a number with an optional K, M or G.
to_bytes() {
	local size=${1/K/*1024}

	size=${size/M/*1024*1024}
	BYTES=$((${size/G/*1024*1024*1024}))
}

# sysfs_of DEVICE: set SYSFS to the device's folder.
sysfs_of() {
	local dir name

	SYSFS=/sys/class/block/${1##*/}
	[[ $1 == /dev/mapper/* ]] || return 0
	for dir in /sys/class/block/dm-*; do
		read -r name <"$dir/dm/name"
		[[ $name != "${1##*/}" ]] || { SYSFS=$dir; return; }
	done
	fail "no such device: $1"
}

# sectors_of DEVICE: set SECTORS.
sectors_of() {
	sysfs_of "$1" && read -r SECTORS <"$SYSFS/size"
}

# make_null_blk SIZE [ATTRIBUTE=VALUE]...: the quickest disk to make. It keeps its
# data, takes discards and is write-through. NULL_BLK is its configfs folder.
# Never give it a cache_size: a flush then spins until other tasks release their
# pages, and locks the guest up if one of them is bound to the same processor.
make_null_blk() {
	local setting index

	[[ -d /sys/kernel/config/nullb ]] || {
		modprobe null_blk nr_devices=0
		[[ -d /sys/kernel/config/nullb ]] || mount -t configfs none /sys/kernel/config
	}
	to_bytes "$1"
	NULL_BLK=/sys/kernel/config/nullb/null$$x${#DEFERRED[@]}
	/.boot/bin/mkdir "$NULL_BLK"
	defer /.boot/bin/rmdir "$NULL_BLK"
	for setting in "size=$((BYTES / MiB))" memory_backed=1 discard=1 "${@:2}" power=1; do
		echo "${setting#*=}" >"$NULL_BLK/${setting%%=*}" || return
	done
	read -r index <"$NULL_BLK/index"
	DISK=/dev/${NULL_BLK##*/}
	[[ -b $DISK ]] || DISK=/dev/nullb$index
}

# make_brd SIZE: once per test.
make_brd() {
	to_bytes "$1"
	modprobe brd rd_nr=1 "rd_size=$((BYTES / KiB))" || return
	defer rmmod brd
	DISK=/dev/ram0
}

# make_scsi_debug SIZE [PARAMETER=VALUE]...: once per test.
make_scsi_debug() {
	to_bytes "$1"
	modprobe -a sd_mod || return
	modprobe scsi_debug "dev_size_mb=$((BYTES / MiB))" delay=0 "${@:2}" || return
	defer wait_for 20 rmmod scsi_debug
	wait_for 30 find_scsi_debug
}

find_scsi_debug() {
	local found=(/sys/bus/pseudo/drivers/scsi_debug/adapter0/host*/target*/*/block/*)

	DISK=/dev/${found[0]##*/}
	[[ -b $DISK ]] && : <"$DISK"
} 2>/dev/null

# make_virtio a|b|c: scripts/test gives the guest two plain disks of 1 GiB, and a
# modelled spinning disk of 4 GiB as the third. They have a write cache.
make_virtio() {
	DISK=/dev/vd$1
	blkdiscard -f -z "$DISK" 2>/dev/null || fail "cannot zero $DISK"
}

# make_dm NAME TABLE
make_dm() {
	dmsetup create "$1" --table "$2" || return
	defer remove_dm "$1"
	DISK=/dev/mapper/$1
}

# reload_dm NAME TABLE
reload_dm() {
	dmsetup reload "$1" --table "$2" && dmsetup resume "$1"
}

# remove_dm NAME, if it is still there.
remove_dm() {
	[[ ! -e /dev/mapper/$1 ]] || dmsetup remove --retry "$1"
}

# make_delay DEVICE READ_MS WRITE_MS [FLUSH_MS]: /dev/mapper/delay, over DEVICE.
make_delay() {
	sectors_of "$1"
	make_dm delay "0 $SECTORS delay $1 0 $2 $1 0 $3 $1 0 ${4:-0}"
}

# mount_at DEVICE DIR [OPTION]...: teardown unmounts it, if the test has not.
mount_at() {
	[[ -d $2 ]] || mkdir -p "$2"
	mount "${@:3}" "$1" "$2" && defer unmount "$2"
}

# mount_idle_ext4 DEVICE DIR: without the reads, writes and FLUSH that ext4 otherwise
# sends of its own accord, at a random time in its first seconds.
mount_idle_ext4() {
	mount_at "$1" "$2" -t ext4 -o noinit_itable,no_prefetch_block_bitmaps
}

unmount() {
	[[ $(</proc/mounts) != *" $1 "* ]] || umount "$1"
}

# read_counters DEVICE: what has reached it since it was made. Sets READS, READ_BYTES,
# WRITES, WRITTEN_BYTES, IN_FLIGHT, DISCARDED_BYTES and FLUSHES. Only a blk-mq disk
# with a write cache counts flushes, and an empty flush also counts as a write.
read_counters() {
	local field

	sysfs_of "$1" && read -ra field <"$SYSFS/stat" || return
	READS=${field[0]} READ_BYTES=$((field[2] * 512))
	WRITES=${field[4]} WRITTEN_BYTES=$((field[6] * 512))
	IN_FLIGHT=${field[8]} DISCARDED_BYTES=$((field[13] * 512)) FLUSHES=${field[15]}
}

### The cache. These act on the device named $CACHE.

CACHE=cache

# cache_table ORIGIN CACHE_SIZE [KEY VALUE]...: set TABLE. Its length is $LENGTH
# sectors if that is set, and otherwise the whole origin.
cache_table() {
	sectors_of "$1" || return
	TABLE="0 ${LENGTH:-$SECTORS} ramcache $1 $2 $(($# - 2)) ${*:3}"
}

# create_cache ORIGIN CACHE_SIZE [KEY VALUE]...: sets DEV and ORIGIN, and keeps DISK.
create_cache() {
	local DISK

	cache_table "$@" && make_dm "$CACHE" "$TABLE" || return
	ORIGIN=$1 DEV=/dev/mapper/$CACHE
}

# reload_cache ORIGIN CACHE_SIZE [KEY VALUE]...
reload_cache() {
	cache_table "$@" && reload_dm "$CACHE" "$TABLE"
}

remove_cache() {
	dmsetup remove --retry "$CACHE"
}

# message WORD...
message() {
	dmsetup message "$CACHE" 0 -- "$@"
}

# Sets STATUS[KEY] for every key, and STATUS_LINE.
read_status() {
	STATUS_LINE=$(dmsetup status --noflush "$CACHE") && untraced parse_status
}

parse_status() {
	local word

	STATUS=()
	for word in $STATUS_LINE; do
		[[ $word != *=* ]] || STATUS[${word%%=*}]=${word#*=}
	done
}

# status_is KEY OPERATOR VALUE...: read the status once and apply "test" to each
# triple, as in "status_is state = ok dirty_bytes -gt 0".
status_is() {
	read_status || return
	while (($#)); do
		[[ -v STATUS[$1] ]] && test "${STATUS[$1]}" "$2" "$3" || return
		shift 3
	done
}

# assert_status KEY OPERATOR VALUE...
assert_status() {
	status_is "$@" || fail "not true: $*; the status is: $STATUS_LINE"
}

# wait_status KEY OPERATOR VALUE...: for up to $PATIENCE seconds, by default 60.
wait_status() {
	wait_for "${PATIENCE:-60}" status_is "$@" || fail "the status is: $STATUS_LINE"
}
