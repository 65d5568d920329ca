#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# The kernel's block tracepoints, as old and new kernels and the various tools print them.

load traces

FTRACE=$BATS_TEST_DIRNAME/../fixtures/traces/linux-6.12.ftrace
# These counts are those of a binary blktrace of the same run.
UPPER='counts == [4, 5, 16384, 32768, 1] and .discards == 1'
CLEAN='.requests_without_latency == 0 and .failed_requests == 0 and .skipped.bad_lines == 0'

# same_as_ftrace SED_SCRIPT: the recording, changed so, gives the same figures.
same_as_ftrace() {
	sed -E "$1" "$FTRACE" >changed
	run -1 cmp -s "$FTRACE" changed
	analyze --device 254,0 changed
	expect 'counts == [4, 8, 16384, 4292608, 2]' '.write_latency.mean_ms == 1.210375' "$CLEAN"
}

@test "recordings by ftrace, trace-cmd and perf give the counts of the binary trace" {
	for recording in 6.12.ftrace:2 6.12.raw:2 6.1.perf:3; do
		analyze "$FIXTURES/linux-${recording%:*}"
		expect '.format == "tracepoints"' "$UPPER" "$CLEAN" 'noted("254,0 is left out")'
		analyze --device 254,0 "$FIXTURES/linux-${recording%:*}"
		expect "counts == [4, 8, 16384, 4292608, ${recording#*:}]" '.fua_writes == 1' \
			'.discards == 1' '.skipped.no_data_events == 2' "$CLEAN"
	done
}

@test "the events of an old kernel" {
	analyze "$FIXTURES/linux-3.ftrace"
	expect 'counts == [1, 3, 4096, 2105344, 1]' '.failed_requests == 1' '.duration_s == 3.02' \
		'.write_latency.mean_ms == 13' '.read_latency.service_mean_ms == 3' \
		'.flush_latency.mean_ms == 30' '.skipped.no_data_events == 2' '.skipped.bad_lines == 0'
	grep -E 'rq_(issue|complete)' "$FIXTURES/linux-3.ftrace" | analyze -
	expect 'counts == [1, 3, 4096, 2105344, 1]' 'noted("counted as issued")'
}

@test "the events of a newer kernel: zeroes, zones, atomic writes and a driver's own commands" {
	same_as_ftrace 's/ NS / WZS /'
	printf 'a-1 [000] 1.%d: block_%s [0]\n' 1 'bio_queue: 8,0 ZAS 0 + 8' 2 'bio_queue: 8,0 WSU 8 + 8' \
		3 'bio_queue: 8,0 ZF 0 + 0' 4 'bio_queue: 8,0 ZRA 0 + 0' 5 'bio_queue: 8,0 DE 0 + 8' \
		6 'rq_complete: 0,0 N () 0 + 8 none,0,0' \
		7 'rq_complete: 8,16 N () 18446744073709551615 + 8 none,0,0' | analyze -
	expect 'counts == [0, 2, 0, 8192, 0]' '.discards == 1' '.skipped.no_data_events == 4'
}

@test "the tools' options change nothing" {
	# ftrace's record-tgid and latency-format; trace-cmd's instances and --ts-diff; perf's period.
	same_as_ftrace 's/ \[00/ (    203) [00/'
	same_as_ftrace 's/\[00(.)\] (.{5}) +([0-9]+)\.([0-9]+):/\1\2 \3\4us :/'
	same_as_ftrace 's/\[00(.)\] (.{5}) +([0-9]+)\.([0-9]+):/\1\2 \3\4us#:/'
	same_as_ftrace '/^ /s/^/disks: /; s/: block_/: (+120) block_/'
	same_as_ftrace 's/: block_/:          1 block:block_/'
	# Call stacks, of ftrace and of perf, and the events of other subsystems.
	same_as_ftrace 's|^ .*|&\n => submit_bio+0x1a/0x90\n => blkdev_write_iter+0x21/0x2c0|'
	same_as_ftrace 's|^ .*|&\n\tffffffff8151c2a0 submit_bio+0x10 ([kernel])\n\t 7f12 write+0x4 (libc.so.6)\n|'
	same_as_ftrace 's/^ .*/&\n cc1-7 [000] 17.5: sched_wakeup: comm=ld pid=8 prio=120/'
	same_as_ftrace 's/$/\r/'
}

@test "a task's name is not taken for a time, a length or an error" {
	same_as_ftrace 's/blockio/a 1.5: b + 9 [/g'
	same_as_ftrace 's/blockio/12 (3) 4: 5/g'
}

@test "raw fields are read where a tool could not follow the kernel's format" {
	sed 's/ dev=/ [FAILED TO PARSE] dev=/; 0,/error=0/s/error=0/error=-5/' "$FIXTURES/linux-6.12.raw" |
		analyze --device 254,0 -
	expect 'counts == [4, 8, 16384, 4292608, 2]' '.failed_requests == 1'
}

@test "without remap events, the report warns that stacked devices count twice" {
	grep -v remap "$FTRACE" | analyze -
	expect '.reads == 8' 'noted("count twice")'
	analyze "$FTRACE"
	expect 'noted("count twice") | not'
}

@test "events that the recorder lost, and a line that is cut off, are reported" {
	sed 's|3564/3564|3564/4564|; 20a CPU:1 [LOST 200 EVENTS]\nCPU:0 [30 EVENTS DROPPED]\nCPU:0 [EVENTS DROPPED]
		30a perf 7 [000] 17.53: PERF_RECORD_LOST lost 4' "$FTRACE" | analyze -
	expect "$UPPER" '.skipped.lost_events == 1235' 'noted("recorder lost")' \
		'.findings | contains("missing")'
	for file in "$FTRACE" "$FIXTURES/linux-6.12.raw"; do
		grep -m3 bio_queue "$file" | sed -E '$s/(\+ |nr_sector=)[0-9x]*.*/\11/' | head -c -1 |
			analyze --device 253,0 -
		expect '.skipped.cut_files == 1' '.reads + .writes == 1'
	done
}

@test "events with no time in seconds are refused" {
	sed -E 's/([0-9]+)\.([0-9]+):/\1\2:/' "$FTRACE" >counter
	refused counter 'needs a time in seconds'
	sed -E 's/[0-9]+\.[0-9]+://' "$FIXTURES/linux-6.1.perf" >untimed
	refused untimed 'needs a time in seconds'
}
