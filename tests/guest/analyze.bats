#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2034 # assert reads variables by name
#
# "analyze" and "simulate" on what the kernel really records, above and below a cache.

load helpers

TRACES=$BATS_RUN_TMPDIR/traces

is_tracing() {
	[[ -e $TRACES/$1.blktrace.1 && -e /sys/kernel/debug/block/$1/dropped ]]
}

# figures ARGUMENT... KEYS: run ramcachectl, and set FIGURE to the values of the jq KEYS.
figures() {
	local json keys=${*: -1}

	json=$(ramcachectl "${@:1:$#-1}" --json) || return
	read -ra FIGURE < <(jq -r "[$keys] | map(floor) | @tsv" <<<"$json")
}

@test "analyze agrees with the kernel's counters, and simulate with the module" {
	mkdir -p "$TRACES"
	[[ -d /sys/kernel/debug/block ]] || mount -t debugfs none /sys/kernel/debug
	make_virtio a
	create_cache "$DISK" 32M max_age 300
	sysfs_of "$DEV"
	upper=${SYSFS##*/}
	read_counters "$DISK"
	before_read=$READ_BYTES before_written=$WRITTEN_BYTES

	background blktrace -d "/dev/$upper" -d "$DISK" -D "$TRACES" >/dev/null
	wait_for 60 is_tracing "$upper"
	wait_for 60 is_tracing vda
	nap 1
	# 64 blocks written thrice and read, a write that is split, and reads that miss.
	blockio "$DEV" repeat 64 65536 write 0 4096 1 write 0 4096 2 write 0 4096 3 read 0 4096 end \
		write $((16 * MiB + 4096)) "$MiB" 4 repeat 64 "$MiB" read $((100 * MiB)) 8192 end flush
	message drain
	kill -INT "$JOB"
	wait "$JOB"
	read_status
	read_counters "$DISK"

	figures analyze "$TRACES" '.reads, .writes, .write_bytes, .flushes, .requests_without_latency'
	assert 'FIGURE[0] == 128 && FIGURE[1] == 193 && FIGURE[2] == STATUS[write_bytes]'
	assert 'FIGURE[3] == STATUS[flushes] && FIGURE[4] == 0'

	figures analyze "$TRACES/vda" '.read_bytes, .write_bytes, .requests_without_latency'
	assert 'FIGURE[0] == READ_BYTES - before_read && FIGURE[2] == 0'
	assert 'FIGURE[1] == WRITTEN_BYTES - before_written'

	figures simulate --cache 32M --durability strict --log none --max-age 300 "$TRACES/$upper" \
		'.best.origin_write_bytes, .best.hit_rate * 128 + 0.5'
	assert 'FIGURE[0] == STATUS[written_bytes] && FIGURE[1] == STATUS[read_hits]'
}
