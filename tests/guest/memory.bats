#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# The dirty cap, and the memory that the cache takes and gives back.

load helpers
load trace

# meminfo KEY: set BYTES.
meminfo() {
	[[ $(</proc/meminfo) =~ $1:\ +([0-9]+) ]] && BYTES=$((BASH_REMATCH[1] * KiB))
}

# Until $JOB ends, keep in GAP the most that was acknowledged but not yet on the disk.
watch_gap() {
	local acknowledged disk cache

	sysfs_of "$DISK" && disk=$SYSFS
	sysfs_of "$DEV" && cache=$SYSFS
	GAP=0
	while kill -0 "$JOB" 2>/dev/null; do
		read -ra acknowledged <"$cache/stat"
		read -r _ _ _ _ _ _ written _ <"$disk/stat"
		GAP=$(((acknowledged[6] - written) * 512 > GAP ? (acknowledged[6] - written) * 512 : GAP))
		nap 0.02
	done
}

@test "a flood never runs further ahead of the disk than the dirty limit" {
	make_null_blk 16M mbps=4 max_sectors=128
	create_cache "$DISK" 16M max_age 3600 write_behind off
	background blockio "$DEV" repeat 192 64K write 0 64K 1
	untraced watch_gap
	wait "$JOB"
	# The block layer may count the one write that is still waiting.
	assert 'GAP > 2 * MiB && GAP <= 4 * MiB + 64 * KiB'
	assert_status dirty_peak_bytes -le $((4 * MiB)) throttled -gt 0
	message drain
	blockio "$DISK" check 0 12M 1
}

# With nothing but anonymous memory, reclaim would scan all of it for each block of a swap write.
@test "writes that were held take their memory without entering reclaim" {
	local taken

	make_null_blk 16M mbps=4 max_sectors=128
	create_cache "$DISK" 16M max_age 3600 write_behind off
	enable_events kmem/mm_page_alloc
	blockio "$DEV" repeat 128 64K write 0 64K 1
	# Slabs ask for compound pages.
	taken=$(grep 'kworker.*__GFP_RECLAIMABLE' "$TRACING/trace" | grep -v __GFP_COMP |
		grep -o 'gfp_flags=[^ ]*' | sort -u)
	echo "$taken"
	[[ $taken == *__GFP_NOMEMALLOC* ]]
	[[ ! $taken =~ GFP_NOIO|GFP_NOFS|GFP_KERNEL|__GFP_DIRECT_RECLAIM ]]
}

@test "many writers of all sizes stay within the dirty limit and the cache size" {
	make_null_blk 32M irqmode=2 completion_nsec=5000000
	create_cache "$DISK" 8M max_age 3600 dirty_limit 10 durability unsafe
	soak --ops write,append,read --threads 16 --requests 1500 "$BATS_TEST_TMPDIR/model" "$DEV"
	assert_status dirty_peak_bytes -le $((8 * MiB / 10)) dirty_peak_bytes -gt $((8 * MiB / 20)) \
		used_bytes -le $((8 * MiB))
}

@test "lowering dirty_limit sends the excess to the disk" {
	make_null_blk 8M
	create_cache "$DISK" 32M max_age 3600 write_behind off
	blockio "$DEV" write 0 4M 1
	read_counters "$DISK"
	assert 'WRITES == 0'
	message dirty_limit 5
	wait_status dirty_bytes -le $((32 * MiB / 20))
	read_counters "$DISK"
	assert 'WRITTEN_BYTES >= 4 * MiB - 32 * MiB / 20'
}

@test "memory is taken on demand and up to the cache size" {
	make_null_blk 128M
	meminfo MemFree
	before=$BYTES
	create_cache "$DISK" 512M readahead off
	meminfo MemFree
	assert "$before - BYTES < 32 * MiB"
	assert_status cache_bytes -eq $((512 * MiB)) used_bytes -lt $((8 * MiB))

	message cache_size 32M
	blockio "$DEV" read 0 128M
	assert_status used_bytes -gt $((24 * MiB)) used_bytes -le $((32 * MiB))
	meminfo MemFree
	assert "$before - BYTES < 64 * MiB"
}

@test "clean pages count as available and go back under memory pressure, and dirty ones stay" {
	make_null_blk 256M
	create_cache "$DISK" 256M max_age 3600 write_behind off readahead off
	meminfo MemAvailable
	wanted=$((BYTES - 100 * MiB))
	blockio "$DEV" write 0 2M 1 read 16M 200M
	assert_status used_bytes -gt $((200 * MiB))
	meminfo MemAvailable
	assert 'BYTES > wanted'

	# This fits only if the cache gives way.
	mount_at tmpfs /mnt -t tmpfs -o size=100%
	fallocate -l "$wanted" /mnt/ballast
	assert_status used_bytes -lt $((150 * MiB)) dirty_bytes -eq $((2 * MiB))
	blockio "$DEV" check 0 2M 1 flush
	blockio "$DISK" check 0 2M 1
}
