# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2034 # "assert" reads the variables
#
# The settings that follow the load and the disk: max_age and decluster_threshold.
# The modelled disk takes about 200 scattered writes a second.

load helpers

NEAR_ZERO_MS=250

# rewrite BLOCKS PAUSE_MS: keep going round that many scattered blocks.
rewrite() {
	local i steps=()

	for ((i = 0; i < 400; i++)); do
		steps+=(repeat "$1" 7M write 0 4K 1 end sleep "$2")
	done
	exec blockio "$DEV" "${steps[@]}"
}

# age_stays_near_zero KEY OPERATOR VALUE: until that is true of the status.
age_stays_near_zero() {
	local deadline=$((SECONDS + 60))

	until status_is "$@"; do
		assert "${STATUS[max_age_ms]} <= NEAR_ZERO_MS && SECONDS < deadline" || return
		nap 0.3
	done
}

@test "max_age auto is near zero while the disk keeps up with the rewrites" {
	make_virtio c
	create_cache "$DISK" 64M
	background untraced rewrite 4 400
	untraced age_stays_near_zero written_bytes -ge $((32 * 4 * KiB))
	assert_status flushes -eq 0
}

@test "max_age auto is near zero for more than the disk takes, if nothing is rewritten" {
	make_virtio c
	create_cache "$DISK" 4M
	background blockio "$DEV" repeat 4000 1M write 0 4K 1 end
	untraced age_stays_near_zero written_bytes -ge $((3 * MiB))
	assert_status throttled -gt 0
}

# It takes a few seconds to learn the size of the set.
large_set_is_not_held() {
	wait_status write_bytes -ge $((8 * 200 * 4 * KiB)) max_age_ms -le "$NEAR_ZERO_MS" &&
		untraced age_stays_near_zero write_bytes -ge $((STATUS[write_bytes] + 3 * 200 * 4 * KiB))
}

# bats test_tags=slow
@test "max_age auto is near zero when the rewritten set exceeds the dirty limit" {
	make_virtio c
	create_cache "$DISK" 4M dirty_limit 10
	background untraced rewrite 200 0
	attempt large_set_is_not_held
}

most_rewrites_are_saved() {
	wait_status max_age_ms -ge 1000 && message reset_stats &&
		wait_status write_bytes -ge $((8 * 300 * 4 * KiB)) &&
		assert "${STATUS[written_bytes]} <= ${STATUS[write_bytes]} / 2"
}

@test "max_age auto outlasts data that is rewritten too fast for the disk, then falls again" {
	make_virtio c
	create_cache "$DISK" 64M
	background untraced rewrite 300 500
	attempt most_rewrites_are_saved
	assert "${STATUS[max_age_ms]} <= 30000"
	stop_job "$JOB"
	wait_status max_age_ms -le "$NEAR_ZERO_MS"
}

@test "max_age auto holds heavy writes beside reads before any is rewritten, unless FLUSHes come" {
	make_virtio c
	create_cache "$DISK" 256M
	background blockio "$DEV" repeat 3000 1M read 512K 4K sleep 50 end
	background blockio "$DEV" repeat 4000 1M write 0 4K 1 sleep 10 end
	wait_status max_age_ms -ge 5000 cancelled_bytes -eq 0
	blockio "$DEV" flush
	PATIENCE=8 wait_status max_age_ms -le "$NEAR_ZERO_MS"
}

# The rate may have moved since the age was last set.
age_fits_rate() {
	nap 0.7 && read_status &&
		assert "${STATUS[max_age_ms]} <= 2 * 1000 * MiB / ${STATUS[origin_rate]}"
}

@test "max_age auto holds no more than the disk can write in that time" {
	make_virtio c
	create_cache "$DISK" 4M
	# With a reader about, this set would call for an age of several seconds.
	background blockio "$DEV" repeat 3000 1M read 512K 4K sleep 100 end
	background untraced rewrite 100 100
	wait_status max_age_ms -gt "$NEAR_ZERO_MS"
	for _ in 1 2 3 4; do
		attempt age_fits_rate
	done
}

@test "max_age auto is 1000 s with a log" {
	make_null_blk 128M
	ramcachectl format "$DISK" --size 64M --log internal
	LENGTH=$((64 * MiB / 512)) create_cache "$DISK" 16M log internal
	wait_status max_age_ms -eq 1000000
}

# burst_after STEP...: let the cache measure the disk on these writes, then send a burst.
burst_after() {
	create_cache "$DISK" 128M max_age 600
	blockio "$DEV" "$@" flush
	wait_status origin_rate -gt 0
	# The threshold follows the rate within a second.
	nap 1.5
	message reset_stats
	blockio "$DEV" repeat 500 1M write 512K 4K 1 end
}

@test "decluster_threshold auto spreads a burst that would keep a slow disk busy" {
	make_virtio c
	burst_after repeat 100 31M write 0 4K 1 end
	assert_status declustered -ge 150
}

fast_disk_keeps_burst() {
	CACHE+=x
	make_null_blk 1G && burst_after write 512M 16M 1 && assert_status declustered -eq 0
}

@test "decluster_threshold auto leaves the same burst alone on a fast disk" {
	attempt fast_disk_keeps_burst
}
