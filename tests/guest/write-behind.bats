# SPDX-License-Identifier: GPL-2.0
#
# Write-behind. With so long a max_age, nothing else sends a write to the disk.

load helpers

setup() {
	make_null_blk 256M
}

# disk_stays_at BYTES: what the disk has been given, once it has had time for more.
disk_stays_at() {
	nap 1
	read_counters "$DISK"
	assert "WRITTEN_BYTES == $1"
}

@test "a stream's finished chunks are written at once, in large pieces" {
	create_cache "$DISK" 128M max_age 600
	blockio "$DEV" repeat 257 32K write 0 32K 1 end
	wait_status dirty_bytes -eq $((32 * KiB))
	disk_stays_at '8 * MiB'
	# null_blk takes under 128 KiB a request, so a chunk needs three; unmerged it would be eight.
	assert 'WRITES <= 3 * WRITTEN_BYTES / (256 * KiB)'
	blockio "$DISK" check 0 8M 1
}

@test "interleaved streams are each written behind" {
	create_cache "$DISK" 128M max_age 600
	blockio "$DEV" repeat 64 32K write 0 32K 1 write 64M 32K 1 write 128M 32K 1 end
	wait_status dirty_bytes -eq 0 written_bytes -eq $((6 * MiB))
}

@test "write_behind off holds a stream" {
	create_cache "$DISK" 128M max_age 600 write_behind off
	blockio "$DEV" repeat 256 32K write 0 32K 1 end
	disk_stays_at 0
	assert_status dirty_bytes -eq $((8 * MiB))
}

@test "scattered writes are not written behind, even at a chunk's end" {
	create_cache "$DISK" 128M max_age 600
	blockio "$DEV" repeat 128 1M write 992K 32K 1 end
	disk_stays_at 0
}

@test "a stream that is rewritten loses write-behind" {
	create_cache "$DISK" 128M max_age 600
	blockio "$DEV" repeat 64 64K write 0 64K 1 end
	wait_status dirty_bytes -eq 0
	for seed in 2 3 4 5; do
		blockio "$DEV" repeat 64 64K write 0 64K "$seed" end
	done
	disk_stays_at '4 * MiB'
	assert_status dirty_bytes -eq $((4 * MiB)) cancelled_bytes -eq $((12 * MiB))
	message drain
	blockio "$DISK" check 0 4M 5
}

@test "a stream bypasses the log although the pieces of its chunks are admitted out of order" {
	make_null_blk 64M irqmode=2 completion_nsec=50000000
	ramcachectl format "$DISK" --log internal --size 32M
	LENGTH=65536 create_cache "$DISK" 128M log internal max_age 600 commit_interval 3600
	# This cuts a chunk into three. The last is small, so it passes the two that are held.
	echo 124 >"/sys/block/$(dmsetup info -c --noheadings -o blkdevname "$CACHE")/queue/max_sectors_kb"
	# Streams are held to the disk's speed once FLUSHes recur.
	blockio "$DEV" repeat 3 1M write 24M 4K 1 flush sleep 200 end
	blockio "$DEV" repeat 8 1M write 1M 1M 2 end flush
	assert_status logged_bytes -lt $((1 * MiB))
}

@test "a limit on the size of the disk's requests does not cut a stream's writes" {
	echo 64 >"/sys/block/${DISK##*/}/queue/max_sectors_kb"
	create_cache "$DISK" 16M
	assert "$(blockdev --getmaxsect "$DEV") >= 512"
}
