# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034 # the tests read the variables set here
#
# Running one scenario in each mode, with data that tests/tools/soak verifies.
# Load helpers.bash first.

# "logged" is strict with a log device; "ordered" has an internal log.
ALL_MODES=(strict logged ordered unsafe)

# What an origin needs beyond its data, in MiB, for a stamp and an internal log.
LOG_ROOM=32
MODEL=/tmp/soak-model

# each_mode FUNCTION [MODE]...: call FUNCTION with MODE set, and tear down after it.
# The default is the environment's MODES, or else all.
each_mode() {
	local modes=("${@:2}")

	((${#modes[@]})) || read -ra modes <<<"${MODES:-${ALL_MODES[*]}}"
	for MODE in "${modes[@]}"; do
		echo "mode: $MODE"
		untraced say_where_it_fails "$1"
		untraced common_teardown
	done
}

# Without its tracing, bats cannot name the line.
say_where_it_fails() {
	trap 'echo "failed at ${BASH_SOURCE[0]##*/}:$LINENO: $BASH_COMMAND"' ERR
	"$@"
	trap - ERR
}

has_log() {
	[[ $MODE == logged || $MODE == ordered ]]
}

# prepare_origin DEVICE SECTORS [LOG]: make DEVICE ready for $MODE. Sets ORIGIN,
# LENGTH, LOG and MODE_KEYS.
prepare_origin() {
	local DISK NULL_BLK

	ORIGIN=$1 LENGTH=$2 LOG=${3-}
	defer /.boot/bin/rm -f "$MODEL"
	case $MODE in
	logged)
		if [[ -z $LOG ]]; then
			make_null_blk "${LOG_ROOM}M"
			LOG=$DISK
		fi
		MODE_KEYS=(log "$LOG")
		;;
	ordered)
		LOG=${LOG:-internal}
		MODE_KEYS=(durability ordered log "$LOG")
		;;
	*)
		LOG=none
		MODE_KEYS=(durability "$MODE")
		return
		;;
	esac
	ramcachectl format "$ORIGIN" --size $((LENGTH * 512)) --log "$LOG" >/dev/null
}

# make_origin MIB [NULL_BLK-ATTRIBUTE=VALUE]...
make_origin() {
	make_null_blk "$(($1 + LOG_ROOM))M" "${@:2}"
	prepare_origin "$DISK" $(($1 * 2048))
}

# start_cache CACHE_SIZE [KEY VALUE]...
start_cache() {
	create_cache "$ORIGIN" "$1" "${MODE_KEYS[@]}" "${@:2}"
}

# Keys under which nothing is written back unless something forces it.
HOLD=(max_age 86400 update_policy individual write_behind off commit_interval 3600)

### A disk that can be made to misbehave

# make_layer NAME DEVICE [SECTORS]: a linear device, for set_layer. Sets DISK.
make_layer() {
	sectors_of "$2"
	declare -gA LAYER_BASE LAYER_SECTORS
	LAYER_BASE[$1]=$2 LAYER_SECTORS[$1]=${3:-$SECTORS}
	make_dm "$1" "0 ${LAYER_SECTORS[$1]} linear $2 0"
}

# set_layer NAME healthy|slow|bad|dead|unwritable [FIRST COUNT]: all of it, or those sectors.
# The last two also fail every flush.
set_layer() {
	local base=${LAYER_BASE[$1]} end=${LAYER_SECTORS[$1]} first=${3:-0} target table=''
	local count=${4:-$end}

	case $2 in
	healthy) target="linear $base $first" ;;
	slow) target="delay $base $first ${SLOW_MS:-10}" ;;
	bad) target=error ;;
	dead) target="flakey $base $first 0 1" ;;
	unwritable) target="flakey $base $first 0 1 1 error_writes" ;;
	esac
	((first == 0)) || table="0 $first linear $base 0"$'\n'
	table+="$first $count $target"
	((first += count, first == end)) ||
		table+=$'\n'"$first $((end - first)) linear $base $first"
	dmsetup reload "$1" <<<"$table" && dmsetup resume --nolockfs "$1"
}

# make_layered_origin MIB: the origin is the layer "disk", over $BARE.
make_layered_origin() {
	make_virtio a
	BARE=$DISK
	make_layer disk "$BARE" $((($1 + LOG_ROOM) * 2048))
	prepare_origin "$DISK" $(($1 * 2048))
	defer set_layer disk healthy
}

### Verified data

# exercise DEVICE REQUESTS [SOAK-OPTION]...
exercise() {
	soak --sectors "$LENGTH" --seed $((++SOAK_SEED)) --requests "$2" "${@:3}" "$MODEL" "$1"
}

# scribble REQUESTS [SOAK-OPTION]...: leave dirty data in the cache.
scribble() {
	exercise "$DEV" "$1" --ops write "${@:2}"
	assert_status dirty_bytes -gt 0
}

# start_load DEVICE [SOAK-OPTION]...: exercise it until stop_load. It is nice, or on a
# slow machine the commands that run beside it would take minutes.
start_load() {
	background nice -n 15 \
		soak --sectors "$LENGTH" --seed $((++SOAK_SEED)) "${@:2}" "$MODEL" "$1"
	LOAD=$JOB
	wait_for 60 load_has_started
}

load_has_started() {
	local threads=("/proc/$LOAD/task"/*)

	[[ ${#threads[@]} -gt 1 || ! -d /proc/$LOAD ]]
}

stop_load() {
	kill "$LOAD" 2>/dev/null || true
	wait "$LOAD"
}

# verify DEVICE [SOAK-OPTION]...: it holds all that was written.
verify() {
	soak --check --sectors "$LENGTH" "${@:2}" "$MODEL" "$1"
}

# The cache holds all that was written, and so does the origin once it is gone.
verify_and_remove() {
	verify "$DEV" "$@"
	remove_cache
	verify "$ORIGIN" "$@"
}

# write_at DEVICE BLOCK COUNT FILE [DD-OPERAND]...: direct, in one request.
write_at() {
	dd "if=$4" "of=$1" "bs=$(($3 * 4096))" count=1 "seek=$(($2 * 4096))" \
		oflag=direct,seek_bytes iflag=fullblock status=none "${@:5}"
}

# read_at DEVICE BLOCK COUNT: into /tmp/read.
read_at() {
	dd "if=$1" of=/tmp/read "bs=$(($3 * 4096))" count=1 "skip=$(($2 * 4096))" \
		iflag=direct,skip_bytes status=none
}

# holds DEVICE BLOCK COUNT FILE
holds() {
	read_at "$1" "$2" "$3" && cmp -n $(($3 * 4096)) /tmp/read "$4"
}

# Make /tmp/old and /tmp/new, 1 MiB of noise each.
make_noise() {
	[[ -f /tmp/old ]] || head -c 1M /dev/urandom >/tmp/old
	[[ -f /tmp/new ]] || head -c 1M /dev/urandom >/tmp/new
}

flush_device() {
	sync -d "$1"
}

### Leaks

# Sets LOOSE_KIB: memory that is neither free nor on any of the kernel's accounts.
# A page that a driver took from the page allocator and lost shows only here.
read_loose_memory() {
	echo 3 >/proc/sys/vm/drop_caches
	echo 1 >/proc/sys/vm/stat_refresh
	LOOSE_KIB=$(awk -v "page=$(getconf PAGESIZE)" '
		/^MemTotal:/ { loose += $2 }
		/^(MemFree|Active|Inactive|Unevictable|Slab|PageTables|VmallocUsed):/ { loose -= $2 }
		$1 == "count:" { loose -= page / 1024 * $2 }
		END { print loose }' /proc/meminfo /proc/zoneinfo)
}

# assert_no_leak KIB: unload the module and load it again. KIB is what LOOSE_KIB
# was. Unloading warns of objects left in a slab cache of the module's; where the
# kernel has kmemleak, that finds the others.
assert_no_leak() {
	local before=$1 kmemleak=/sys/kernel/debug/kmemleak leaks

	rmmod dm_ramcache
	read_loose_memory
	echo "loose memory: $before KiB before, $LOOSE_KIB KiB after"
	assert 'LOOSE_KIB - before < 2048'
	if [[ $(</proc/cmdline) == *kmemleak=on* ]]; then
		# An object is reported once it is 5 s old and two scans have missed it.
		echo scan >"$kmemleak"
		nap 5
		echo scan >"$kmemleak"
		leaks=$(<"$kmemleak")
		[[ -z $leaks ]] || fail "kmemleak: $leaks"
	fi
	modprobe dm-ramcache
}
