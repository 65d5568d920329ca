#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# ftrace, trace-cmd and perf record one run beside blktrace, and "analyze" must count alike.

load helpers

TRACING=/sys/kernel/tracing
# Those that docs/analyze.md tells users to record.
EVENTS=(bio_queue bio_remap bio_complete split rq_issue rq_requeue rq_complete)

is_tracing() {
	[[ -e binary/$1.blktrace.1 && -e /sys/kernel/debug/block/$1/dropped ]]
}

# counts ARGUMENT...
counts() {
	ramcachectl analyze --json "$@" | jq -c '[.reads, .writes, .discards, .flushes, .fua_writes,
		.read_bytes, .write_bytes, .discard_bytes, .distinct_write_bytes, .failed_requests,
		.requests_without_latency, .skipped.bad_lines, .skipped.lost_events]'
}

@test "the text of ftrace, trace-cmd and perf script has the counts of a binary blktrace" {
	cd "$BATS_TEST_TMPDIR"
	make_virtio a
	sysfs_of "$DISK"
	read -r lower <"$SYSFS/dev"
	make_dm halves "0 65536 linear $DISK 2048"$'\n'"65536 65536 linear $DISK 200000"
	sysfs_of "$DISK"
	upper=${SYSFS##*/}

	mkdir binary
	background blktrace -d "/dev/$upper" -d /dev/vda -D binary >/dev/null
	wait_for 60 is_tracing "$upper"
	wait_for 60 is_tracing vda
	nap 1
	: >"$TRACING/trace"
	defer eval ": >$TRACING/set_event; echo 1 >$TRACING/tracing_on"
	printf 'block:block_%s\n' "${EVENTS[@]}" >"$TRACING/set_event"
	# The large write is split by both devices.
	perf record --quiet --output perf.data --all-cpus --no-buildid --no-bpf-event \
		--synth=no "${EVENTS[@]/#/--event=block:block_}" -- \
		blockio "$DISK" repeat 32 65536 write 0 4096 1 read 0 8192 end \
		write $((32 * MiB - 8192)) "$MiB" 2 flush fua 4096 4096 3 \
		discard "$MiB" 65536 zero $((2 * MiB)) 65536 flush
	echo 0 >"$TRACING/tracing_on"
	kill -INT "$JOB"
	wait "$JOB"

	cat "$TRACING/trace" >ftrace.txt
	trace-cmd extract >/dev/null
	trace-cmd report -N >trace-cmd.txt
	perf script --input perf.data >perf.txt
	above=$(counts binary)
	below=$(counts --device "$lower" binary)
	echo "blktrace: $above $below"
	[[ $above == '[32,35,1,'[2-9]',1,262144,1249280,65536,'*',0,0,0,0]' && $below != "$above" ]]
	for text in {ftrace,trace-cmd,perf}.txt; do
		found="$(counts "$text") $(counts --device "$lower" "$text")"
		[[ $found == "$above $below" ]] || fail "$text: $found"
	done
}
