#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# The table line, the messages and the status.

load helpers

# refused CAUSE COMMAND...: the command fails, and the kernel's last word names the cause.
refused() {
	echo "test: $*" >/dev/kmsg
	refute "${@:2}" 2>/dev/null || return
	LOG=$(/.boot/bin/dmesg)
	LOG=${LOG##*"test: $*"}
	[[ $LOG == *"ramcache: "*"$1"* ]] || fail "${*:2}: expected '$1', but got:$LOG"
}

# A cache with dirty data, which a refusal must leave exactly as it is.
make_bystander() {
	make_null_blk 8M
	create_cache "$DISK" 4M max_age 3600
	blockio "$DEV" write 0 4K 1
	TABLE_BEFORE=$(dmsetup table)
}

assert_nothing_changed() {
	[[ $(dmsetup table) == "$TABLE_BEFORE" && -z $(dmsetup table --inactive "$CACHE") ]]
	assert_status dirty_bytes -eq 4096 state = ok
	blockio "$DEV" check 0 4K 1
}

# Each line of standard input is "ARGUMENTS|CAUSE".
refuse_reloads() {
	local arguments cause

	while IFS='|' read -r arguments cause; do
		refused "$cause" dmsetup reload "$CACHE" --table "0 16384 ramcache $arguments" || return
	done
}

refuse_messages() {
	local words cause

	while IFS='|' read -r words cause; do
		# shellcheck disable=SC2086 # split on purpose
		refused "$cause" message $words || return
	done
}

@test "a bad table is refused with its cause and changes nothing" {
	make_bystander
	untraced refuse_reloads <<-END
		$DISK|needs an origin and a cache size
		/dev/absent 4M|cannot open the origin
		$DISK 8191|cache size is too small
		$DISK 1T|larger than RAM
		$DISK 16777216T|larger than RAM
		$DISK 4MB|cache size must be
		$DISK -4M|cache size must be
		$DISK 4M x|number of optional arguments
		$DISK 4M 4 oaw on|number of optional arguments
		$DISK 4M 0 oaw on|number of optional arguments
		$DISK 4M 1 oaw|pairs of a key and a value
		$DISK 4M 2 colour red|unknown key
		$DISK 4M 4 oaw on oaw off|given twice
		$DISK 4M 2 max_age 86401|max_age must be
		$DISK 4M 2 dirty_limit 0|dirty_limit must be
		$DISK 4M 2 durability ordered|needs a log
	END
	refused "beyond the end" dmsetup reload "$CACHE" --table "0 16385 ramcache $DISK 4M"
	assert_nothing_changed
}

@test "an origin that is cached or mounted or zoned is refused" {
	make_virtio a
	addpart "$DISK" 1 2048 16384
	defer delpart "$DISK" 1
	create_cache "$DISK" 4M
	defer remove_dm second
	refused "already cached" dmsetup create second --table "0 16384 ramcache $DISK 4M"
	# dm itself may be the one that refuses a partition of a disk that it holds.
	refused "the origin is" dmsetup create second --table "0 16384 ramcache ${DISK}1 4M"

	make_null_blk 8M
	refused "already cached" dmsetup create second \
		<<<"0 8192 ramcache $DISK 4M"$'\n'"8192 8192 ramcache $DISK 4M"
	mkfs.ext4 -q "$DISK"
	mount_at "$DISK" /mnt -t ext4
	refused "mounted" dmsetup create second --table "0 16384 ramcache $DISK 4M"

	make_null_blk 16M zoned=1 zone_size=4 discard=0
	refused "zoned" dmsetup create second --table "0 16384 ramcache $DISK 4M"
	[[ $(dmsetup ls) != *second* ]]
}

@test "a bad message is refused with its cause and changes nothing" {
	make_bystander
	untraced refuse_messages <<-END
		dance|unknown message
		colour red|unknown key
		max_age|exactly one value
		max_age 1 2|exactly one value
		drain now|takes no value
		log internal|only by reloading
		cache_size 1M|too small
		cache_size 1T|larger than RAM
		durability ordered|needs a log
		durability lax|durability must be
		commit_interval 0|commit_interval must be
		log_timeout 0|log_timeout must be
		shutdown_timeout 0|shutdown_timeout must be
		dirty_limit 101|dirty_limit must be
		dirty_limit auto|dirty_limit must be
		max_age -1|max_age must be
		max_age 4294967297|max_age must be
		max_age 1s|max_age must be
		update_policy never|update_policy must be
		decluster_range 601|decluster_range must be
		decluster_threshold 0|decluster_threshold must be
		oaw yes|oaw must be
		read_priority 1|read_priority must be
		write_behind yes|write_behind must be
		write_through yes|write_through must be
		readahead on|readahead must be
	END
	assert_nothing_changed
}

@test "the defaults are as documented and the status has every key" {
	make_null_blk 8M
	make_dm "$CACHE" "0 16384 ramcache $DISK 8192"
	table="$(dmsetup table "$CACHE") "
	for setting in 'durability strict' 'log none' 'commit_interval 5' 'log_timeout 10' \
		'dirty_limit 25' 'max_age auto' 'update_policy decluster' 'decluster_range 10' \
		'decluster_threshold auto' 'oaw on' 'read_priority on' 'write_behind on' \
		'readahead cursors' 'write_through off' 'check_stamp on' 'shutdown_timeout 60' \
		'forget_discarded off'; do
		[[ $table == *" $setting "* ]] || fail "no '$setting' in: $table"
	done
	assert_status state = ok durability = strict cache_bytes -eq $((4 * MiB))
	for key in used_bytes dirty_bytes dirty_peak_bytes oldest_dirty_ms at_risk_bytes max_age_ms \
		read_hits read_misses cancelled_bytes written_bytes declustered oaw_queued oaw_held \
		queue_depth readahead_bytes readahead_used_bytes errors write_through origin_rate \
		write_bytes flushes throttled log_bytes log_used_bytes logged_bytes commits \
		origin_silent_ms; do
		[[ ${STATUS[$key]} =~ ^[0-9]+$ ]] || fail "no number for $key in: $STATUS_LINE"
	done
	[[ ${STATUS[avq10s]} =~ ^[0-9]+\.[0-9][0-9]$ ]]
}

@test "dmsetup table recreates the settings that messages made" {
	local settings=('durability unsafe' 'commit_interval 7' 'log_timeout 3' 'dirty_limit 40'
		'max_age 86400' 'update_policy periodic' 'decluster_range 4' 'decluster_threshold 99'
		'oaw off' 'read_priority off' 'write_behind off' 'readahead slowdown' 'write_through on'
		'shutdown_timeout 9')

	make_null_blk 8M
	create_cache "$DISK" 4M
	for setting in "${settings[@]}" 'cache_size 6M'; do
		message "${setting% *}" "${setting#* }"
	done
	table=$(dmsetup table "$CACHE")
	for setting in "${settings[@]}"; do
		[[ "$table " == *" $setting "* ]] || fail "no '$setting' in: $table"
	done
	remove_cache
	make_dm "$CACHE" "$table"
	[[ $(dmsetup table "$CACHE") == "$table" ]]
	assert_status cache_bytes -eq $((6 * MiB))
}

@test "drop_clean forgets only clean data and reset_stats only the counts" {
	make_null_blk 8M
	create_cache "$DISK" 4M max_age 3600 readahead off
	blockio "$DEV" write 0 4K 1 read 1M 4K sleep 200
	blockio "$DISK" write 1M 4K 2
	message drop_clean
	blockio "$DEV" check 0 4K 1 check 1M 4K 2
	assert_status read_hits -eq 1 read_misses -eq 2 write_bytes -eq 4096
	message reset_stats
	assert_status read_hits -eq 0 read_misses -eq 0 write_bytes -eq 0 dirty_bytes -eq 4096 \
		oldest_dirty_ms -ge 200
}

@test "a signal interrupts drain and the data still arrives" {
	make_null_blk 8M
	disk=$DISK
	make_dm gate "0 16384 linear $disk 0"
	create_cache "$DISK" 4M max_age 3600
	blockio "$DEV" write 0 4K 1
	dmsetup suspend gate
	defer dmsetup resume gate
	background dmsetup message "$CACHE" 0 drain
	wait_for 20 waits_in_module "$JOB"
	kill "$JOB"
	wait_for 20 has_ended "$JOB"
	blockio "$disk" check 0 4K 0
	dmsetup resume gate
	message drain
	blockio "$disk" check 0 4K 1
}

has_ended() {
	! kill -0 "$1" 2>/dev/null
}

send_messages() {
	local words

	for words; do
		# shellcheck disable=SC2086 # split on purpose
		message $words || return
	done
}

@test "every setting can be changed under load" {
	make_null_blk 16M irqmode=2 completion_nsec=1000000
	create_cache "$DISK" 8M max_age 3600
	background soak --threads 3 "$BATS_TEST_TMPDIR/model" "$DEV"
	wait_status write_bytes -gt "$MiB"
	send_messages 'durability unsafe' 'cache_size 4M' 'dirty_limit 1' 'max_age 0' drop_clean \
		'dirty_limit 100' 'max_age 1' 'update_policy periodic' 'oaw off' 'read_priority off' \
		drain 'write_through on' 'cache_size 32M' 'write_through off' 'readahead sequential' \
		'update_policy decluster' 'decluster_threshold 1' 'decluster_range 1' reset_stats \
		'write_behind off' 'durability strict' 'max_age auto' 'cache_size 4M'
	kill "$JOB"
	wait "$JOB"
	wait_status errors -eq 0 used_bytes -le $((4 * MiB))
	remove_cache
	soak --check "$BATS_TEST_TMPDIR/model" "$DISK"
}
