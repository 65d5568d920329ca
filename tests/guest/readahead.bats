# SPDX-License-Identifier: GPL-2.0
#
# Read-ahead, judged by the requests that reach the disk.

load helpers

# Each pattern is 512 reads of 8 KiB, in a place of its own.
ORDERLY=(repeat 512 8K read 512M 8K end)
REORDERED=(repeat 128 32K read 262144K 8K read 262152K 8K read 262168K 8K read 262160K 8K end)
INTERLEAVED=(repeat 128 8K read 0 8K read 64M 8K read 128M 8K read 192M 8K end)

# By default null_blk would split each chunk that is read ahead in three.
setup() {
	make_null_blk 1G max_sectors=1024
}

# cold_read STEP...: sets READS and READ_BYTES to what these steps cost the disk.
cold_read() {
	local reads bytes

	message drop_clean
	message reset_stats
	read_counters "$DISK"
	reads=$READS bytes=$READ_BYTES
	blockio "$DEV" "$@"
	wait_for 30 disk_is_idle
	READS=$((READS - reads)) READ_BYTES=$((READ_BYTES - bytes))
}

disk_is_idle() {
	read_counters "$DISK" && ((IN_FLIGHT == 0))
}

follows() {
	cold_read "$@"
	assert 'READS <= 512 / 3'
	assert_status read_misses -le 32 readahead_used_bytes -ge $((3 * MiB))
}

does_not_follow() {
	cold_read "$@"
	assert 'READS == 512 && READ_BYTES == 4 * MiB'
	assert_status readahead_bytes -eq 0
}

@test "readahead off reads only what is asked for" {
	create_cache "$DISK" 64M readahead off
	does_not_follow "${ORDERLY[@]}"
}

@test "sequential follows one orderly reader, and nothing else" {
	create_cache "$DISK" 64M readahead sequential
	follows "${ORDERLY[@]}"
	does_not_follow "${REORDERED[@]}"
	does_not_follow "${INTERLEAVED[@]}"
}

@test "slowdown also follows reordered requests, but not interleaved runs" {
	create_cache "$DISK" 64M readahead slowdown
	does_not_follow "${INTERLEAVED[@]}"
	follows "${REORDERED[@]}"
	follows "${ORDERLY[@]}"
}

@test "cursors, the default, follows all three" {
	create_cache "$DISK" 64M
	follows "${INTERLEAVED[@]}"
	follows "${REORDERED[@]}"
	follows "${ORDERLY[@]}"
}

add_streams() {
	local i

	for ((i = 0; i < $1; i++)); do
		STEPS+=(read $((3 * i))M 4K)
	done
}

@test "cursors follows 300 streams at once" {
	create_cache "$DISK" 256M
	untraced add_streams 300
	cold_read repeat 32 4K "${STEPS[@]}" end
	assert 'READS <= 300 * 32 / 3'
}

# add_random_reads COUNT KIB
add_random_reads() {
	local i

	for ((i = 0; i < $1; i++)); do
		STEPS+=(read $(((RANDOM << 15 | RANDOM) % (1024 * 1024 / $2) * $2))K "$2K")
	done
}

@test "random reads cause at most 2% of unused read-ahead" {
	create_cache "$DISK" 64M
	RANDOM=1
	untraced add_random_reads 1500 4
	untraced add_random_reads 300 64
	cold_read "${STEPS[@]}"
	asked=$(((1500 * 4 + 300 * 64) * KiB))
	assert 'READ_BYTES > asked * 9 / 10 && READ_BYTES <= asked * 102 / 100'
	assert_status readahead_bytes -le $((asked / 50))
}

@test "read-ahead keeps dirty data, and stops at the end of the device" {
	blockio "$DISK" write 1020M 4M 1
	create_cache "$DISK" 64M max_age 600
	blockio "$DEV" repeat 64 64K write 1020M 512 2 end \
		repeat 64 64K check 1020M 512 2 check $((1020 * MiB + 512)) $((64 * KiB - 512)) 1 end
	assert_status readahead_used_bytes -gt 0 errors -eq 0
}
