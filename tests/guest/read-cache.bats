# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2034 # "assert" reads the variables
#
# What the cache keeps, and what keeping it costs.

load helpers

HOT=(repeat 64 1M read 0 32K end)

setup() {
	make_null_blk 1G
}

# Sets MISSES to the requests that reading the set costs the disk.
read_set() {
	read_counters "$DISK"
	MISSES=$READS
	blockio "$DEV" "${HOT[@]}"
	read_counters "$DISK"
	MISSES=$((READS - MISSES))
}

scan() {
	blockio "$DEV" repeat 640 128K read 128M 128K end repeat 640 128K write 256M 128K 1 end flush
	# Read-ahead that the scan left behind must not count as a miss.
	wait_for 30 disk_is_idle
}

disk_is_idle() {
	read_counters "$DISK" && ((IN_FLIGHT == 0))
}

@test "a hot set survives reading and writing five times the cache" {
	create_cache "$DISK" 16M
	blockio "$DEV" "${HOT[@]}" "${HOT[@]}"
	scan
	read_set
	assert 'MISSES == 0'
}

@test "a set that was read only once gives way to a scan" {
	create_cache "$DISK" 16M
	blockio "$DEV" "${HOT[@]}"
	scan
	read_set
	assert 'MISSES == 64'
}

@test "a new hot set displaces an old one" {
	create_cache "$DISK" 16M readahead off
	blockio "$DEV" repeat 128 128K read 512M 128K read 512M 128K end
	blockio "$DEV" "${HOT[@]}" "${HOT[@]}"
	read_set
	assert 'MISSES == 0'
}

# Sets KERNEL_BYTES to the memory that the kernel has allocated other than by the page.
read_kernel_memory() {
	KERNEL_BYTES=$(awk '/^(Slab|VmallocUsed|Percpu):/ { kib += $2 } END { print kib * 1024 }' \
		/proc/meminfo)
}

# fills_cheaply STEP...: these reads fill a cache of 256 MiB.
fills_cheaply() {
	local before

	[[ $(</proc/sys/kernel/osrelease) != *-debug ]] || skip "KASAN pads every object"
	read_kernel_memory
	before=$KERNEL_BYTES
	create_cache "$DISK" 256M
	blockio "$DEV" "$@"
	read_kernel_memory
	assert_status used_bytes -ge $((230 * MiB))
	assert 'KERNEL_BYTES - before <= 256 * MiB * 3 / 100'
}

@test "bookkeeping takes at most 3% of a cache that is full of large pieces" {
	fills_cheaply repeat 1088 512K read 0 256K end
}

@test "bookkeeping takes at most 3% of a cache that is full of small, distant pieces" {
	make_null_blk 64G
	fills_cheaply repeat 16384 4M read 0 16K end
}
