#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# The order, size and depth of writeback, and how it gives way to reads.

load helpers
load trace

# Dirty a block that is due at once while eight slow reads are at the origin. The
# disk lies under the delay, so it sees a read only as the read ends.
write_during_reads() {
	message drop_clean && blockio "$DEV" repeat 8 1M start-read 1M 4K end write 0 4K 1 sleep 600 &&
		wait_status dirty_bytes -eq 0 && save_record &&
		measure disk R && READS_END_MS=$LAST_MS && measure disk W
}

average_is_above() {
	read_status && ((10#${STATUS[avq10s]/./} > $1))
}

# Earlier tries must have been sampled, and have faded enough for one read to count as
# many. The write's deadline, a second after it fell due, would be too late.
write_waits_for_reads() {
	nap 1.1 && wait_for 15 refute average_is_above 99 && clear_trace && write_during_reads &&
		assert "FIRST_MS >= $READS_END_MS && FIRST_MS < 900"
}

write_overtakes_reads() {
	write_during_reads && assert "FIRST_MS < $READS_END_MS - 100"
}

@test "a write waits in the OAW queue while the depth is above avq10s and leaves when it falls" {
	make_null_blk 16M
	disk=$DISK
	make_delay "$disk" 400 0
	create_cache "$DISK" 4M max_age 0 readahead off oaw off
	start_recording "$disk"
	attempt write_overtakes_reads
	assert_status oaw_held -eq 0

	message oaw on
	attempt write_waits_for_reads
	wait_status oaw_held -gt 0 oaw_queued -eq 0 queue_depth -eq 0
}

held_write_meets_deadline() {
	message drop_clean && clear_trace &&
		background blockio "$DEV" repeat 12 1M start-read 1M 4K end write 0 4K 1 &&
		PATIENCE=3 wait_status oaw_queued -gt 0 queue_depth -eq 12 && wait "$JOB" && save_record &&
		measure disk R && READS_END_MS=$FIRST_MS && measure disk W &&
		assert "FIRST_MS >= 500 && FIRST_MS < $READS_END_MS"
}

# bats test_tags=slow
@test "a held write leaves at its deadline if the depth does not fall" {
	make_null_blk 16M
	disk=$DISK
	make_delay "$disk" 2500 0
	create_cache "$DISK" 4M max_age 0 readahead off
	start_recording "$disk"
	attempt held_write_meets_deadline
}

@test "avq10s follows reads and is not raised by writeback" {
	make_null_blk 64M irqmode=2 completion_nsec=200000000
	create_cache "$DISK" 16M max_age 0 readahead off
	read_status
	floor=${STATUS[avq10s]}
	blockio "$DEV" repeat 320 64K write 0 4K 1
	wait_status dirty_bytes -eq 0
	nap 1
	assert_status avq10s = "$floor"
	blockio "$DEV" repeat 60 64K start-read 32M 4K
	wait_for 5 average_is_above 100
}

# Keep DEPTH random reads at the origin, until teardown.
start_reader() {
	background fio --name=reader --filename="$DEV" --offset=64M --rw=randread --direct=1 \
		--ioengine=libaio --iodepth="$1" --time_based --runtime=300 --output=/dev/null --thread
	wait_status read_misses -gt 50
}

@test "a saturating reader starves neither fsync nor aged blocks" {
	make_virtio c
	create_cache "$DISK" 16M max_age 3600
	start_reader 32
	timeout 30 blockio "$DEV" repeat 32 1M write 0 4K 1 end flush
	blockio "$DISK" check 0 4K 1 check 31M 4K 1
	assert_status dirty_bytes -eq 0

	message max_age 1
	blockio "$DEV" repeat 8 1M write 0 4K 2
	PATIENCE=20 wait_status dirty_bytes -eq 0 queue_depth -ge 16
	kill -0 "$JOB"
}

# Print the most writes that the disk had at once.
deepest_writes() {
	awk '$3 ~ /W/ && $5 > 0 { depth += ($2 == "sent") - ($2 == "done"); if (depth > most) most = depth }
		END { print most }' "$RECORD"
}

age_four_mib() {
	message max_age 3600 && blockio "$DEV" write 0 4M 1 && : >"$TRACING/trace" &&
		message max_age 0 && wait_status dirty_bytes -eq 0 && save_record && measure disk W
}

writeback_is_shallow() {
	age_four_mib && assert "LARGEST_BYTES <= 256 * KiB && $(deepest_writes) <= 4"
}

writeback_is_deep() {
	age_four_mib && assert "LARGEST_BYTES == MiB && $(deepest_writes) >= 4"
}

@test "writeback is deep and large on a quiet disk but small while reads are about" {
	make_null_blk 1G irqmode=2 completion_nsec=45000000 max_sectors=2048
	create_cache "$DISK" 64M write_behind off readahead off oaw off
	start_recording "$DISK"
	attempt writeback_is_deep
	background blockio "$DEV" repeat 7000 128K read 64M 4K
	wait_status read_misses -gt 10
	attempt writeback_is_shallow
	message read_priority off
	attempt writeback_is_deep
}

@test "the reads of another volume on the disk count, through dm and a partition" {
	make_null_blk 1G irqmode=2 completion_nsec=30000000 max_sectors=2048
	disk=$DISK
	printf '%s\n' ,64M , | sfdisk --quiet "$disk"
	make_dm lower "0 65536 linear ${disk}p1 0"
	make_dm upper "0 65536 linear $DISK 0"
	create_cache "$DISK" 64M write_behind off oaw off
	start_recording "$disk"
	background blockio "${disk}p2" repeat 7000 128K read 0 4K
	wait_status queue_depth -eq 1 read_misses -eq 0
	attempt writeback_is_shallow
}

@test "writeback is sorted and merged" {
	make_null_blk 64M
	create_cache "$DISK" 16M max_age 3600 write_behind off
	# Eight runs of 16K, their blocks and the runs themselves out of order.
	for block in 2 0 3 1; do
		steps+=(repeat 4 8M write "$((4096 + 4 * block))K" 4K 1 write "$((4 * block))K" 4K 1 end)
	done
	blockio "$DEV" "${steps[@]}"
	start_recording "$DISK"
	message drain
	save_record
	measure disk W
	assert 'COUNT == 8 && TOTAL_BYTES == 128 * KiB && BACKWARD_STEPS == 0'
}
