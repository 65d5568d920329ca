# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034,SC2153 # shares variables with the helpers
#
# The soak: rounds of verified I/O. During a round one kind of fault is in force
# and the cache's settings, size and table keep changing. The seed fixes the
# faults, the changes and each thread's requests, though not their interleaving.
# Load helpers.bash and modes.bash first.

SOAK_MIB=32
SOAK_FAULTS=(none none none slow memory memory unwritable bad_sectors dead sporadic log)
SOAK_CHANGES=(setting setting setting setting size durability write_through command table suspend)
CACHE_SIZES=(4M 5M 8M 16M 64M)
declare -gA SETTINGS=(
	[commit_interval]='1 2 5 60'
	[dirty_limit]='5 25 25 50'
	[max_age]='auto auto 0 1 3 600'
	[update_policy]='decluster individual periodic'
	[decluster_range]='1 10 30'
	[decluster_threshold]='auto 1 100'
	[oaw]='on off'
	[read_priority]='on off'
	[write_behind]='on off'
	[readahead]='cursors slowdown sequential off'
)
DEBUGFS=/sys/kernel/debug

# pick WORD...: set PICK. A subshell would not advance RANDOM.
pick() {
	shift $((RANDOM % $#))
	PICK=$1
}

### Changes. Under a fault any of them may be refused.

try_to() {
	echo "  $*"
	"$@" || [[ $FAULT != none && $FAULT != slow ]]
}

change_setting() {
	local key

	pick "${!SETTINGS[@]}"
	key=$PICK
	# shellcheck disable=SC2086 # one value a word
	pick ${SETTINGS[$key]}
	try_to message "$key" "$PICK"
}

change_size() {
	pick "${CACHE_SIZES[@]}"
	try_to message cache_size "$PICK"
}

change_durability() {
	case $MODE in
	strict) pick strict strict unsafe ;;
	unsafe) pick unsafe unsafe strict ;;
	logged) pick strict strict ordered ;;
	ordered) pick ordered ordered strict ;;
	esac
	try_to message durability "$PICK"
}

change_write_through() {
	try_to message write_through on
	nap 0.2
	try_to message write_through off
}

change_command() {
	pick drain drop_clean reset_stats
	try_to message "$PICK"
}

change_table() {
	pick "${CACHE_SIZES[@]}"
	try_to reload_cache "$ORIGIN" "$PICK" "${MODE_KEYS[@]}"
}

change_suspend() {
	pick --nolockfs --noflush
	try_to dmsetup suspend "$PICK" "$CACHE"
	try_to dmsetup resume "$CACHE"
}

### Faults

# set_attributes FOLDER NAME=VALUE...
set_attributes() {
	local setting

	for setting in "${@:2}"; do
		echo "${setting#*=}" >"$1/${setting%%=*}"
	done
}

# fail_allocations PERCENT: of those that have the module in their call chain.
fail_allocations() {
	local start size kind

	read -r start </sys/module/dm_ramcache/sections/.text
	read -r size </sys/module/dm_ramcache/coresize
	set_attributes $DEBUGFS/fail_page_alloc min-order=0 ignore-gfp-highmem=N
	for kind in failslab fail_page_alloc; do
		set_attributes $DEBUGFS/$kind verbose=0 times=-1 ignore-gfp-wait=N stacktrace-depth=12 \
			"require-start=$start" "require-end=$(printf %#x $((start + size)))" \
			"probability=$1"
	done
}

# fail_requests PERCENT: of those that reach the disk below the origin.
fail_requests() {
	echo $(($1 > 0)) >"/sys/class/block/${LAYER_BASE[disk]##*/}/make-it-fail"
	set_attributes $DEBUGFS/fail_make_request verbose=0 times=-1 "probability=$1"
}

pick_fault() {
	pick "${SOAK_FAULTS[@]}"
	FAULT=$PICK
	case $FAULT in
	memory | sporadic) [[ -d $DEBUGFS/failslab ]] || FAULT=none ;;
	log) [[ $LOG == /* ]] || FAULT=none ;;
	esac
}

# Neither a shortage of memory nor the loss of the log may fail a request.
pick_load() {
	case $FAULT in
	none | memory | log) LOAD_OPTIONS=() ;;
	# dm-delay does not take write-zeroes, and the cache's table says that it does.
	slow) LOAD_OPTIONS=(--ops 'read,stream,write,append,fua,flush,discard') ;;
	*) LOAD_OPTIONS=(--allow-errors) ;;
	esac
}

inject_fault() {
	case $FAULT in
	slow | dead | unwritable) set_layer disk "$FAULT" ;;
	bad_sectors) set_layer disk bad $((RANDOM % (LENGTH / 2))) $((1 + RANDOM % 2048)) ;;
	log) set_layer log dead ;;
	memory) pick 2 20 90 && fail_allocations "$PICK" ;;
	sporadic) pick 1 10 && fail_requests "$PICK" ;;
	esac
}

heal_fault() {
	case $FAULT in
	slow | dead | unwritable | bad_sectors) set_layer disk healthy ;;
	log) set_layer log healthy ;;
	memory) fail_allocations 0 ;;
	sporadic) fail_requests 0 ;;
	esac
}

### Rounds

# Errors that a fault left behind may be reported once more.
recover() {
	wait_for 60 message drain
	wait_for 60 flush_device "$DEV"
	message write_through off
	wait_status state != failed dirty_bytes -eq 0
	assert_status used_bytes -le "${STATUS[cache_bytes]}"
}

restart_cache() {
	verify_and_remove
	pick "${CACHE_SIZES[@]}"
	start_cache "$PICK"
}

soak_round() {
	local changes

	pick_fault
	pick_load
	echo "round $1 at $SECONDS s: fault $FAULT"
	start_load "$DEV" "${LOAD_OPTIONS[@]}"
	nap 0.3
	inject_fault
	for ((changes = 2 + RANDOM % 4; changes > 0; changes--)); do
		nap "0.$((RANDOM % 6))"
		pick "${SOAK_CHANGES[@]}"
		"change_$PICK"
	done
	heal_fault
	# A resume that the fault refused has left the load waiting.
	dmsetup resume "$CACHE"
	nap 0.3
	stop_load
	[[ $FAULT == none || $FAULT == slow ]] || recover
	read_status
	if [[ ${STATUS[state]} != ok ]] || ((RANDOM % 8 == 0)); then
		restart_cache
	fi
}

make_soak_disks() {
	local log=''

	if has_log && ((SOAK_SEED % 2)); then
		log=internal
	elif has_log; then
		make_virtio b
		make_layer log "$DISK" $((LOG_ROOM * 2048))
		log=$DISK
	fi
	make_virtio a
	# The odd sectors make the last block a partial one.
	make_layer disk "$DISK" $(((SOAK_MIB + LOG_ROOM) * 2048))
	prepare_origin "$DISK" $((SOAK_MIB * 2048 - 3)) "$log"
}

# soak_mode SEED SECONDS: soak $MODE. With a log, an odd seed makes it internal.
soak_mode() {
	local round=0 end loose

	SOAK_SEED=$1 RANDOM=$1 FAULT=none
	read_loose_memory
	loose=$LOOSE_KIB
	make_soak_disks
	start_cache 8M
	defer heal_fault
	end=$((SECONDS + $2))
	while ((SECONDS < end)); do
		soak_round $((++round))
	done
	read_status
	echo "$STATUS_LINE"
	verify_and_remove
	assert_no_leak "$loose"
}
