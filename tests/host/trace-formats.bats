#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# Reading traces: every format, as files really come.

load traces

DISK_COUNTS='counts == [3, 4, 16384, 2109440, 1]'
CSV_COUNTS='counts == [2, 4, 32768, 20480, 0] and .duration_s == 10.004 and .read_latency.mean_ms == 6'

# What the generator says that it wrote.
expect_generated() {
	expect "counts == ($(<made.json) | counts)" '.requests_without_latency == 0' \
		".read_latency.mean_ms | near($(<made.json).read_mean_ms; 1e-8)" \
		".write_latency.mean_ms | near($(<made.json).write_mean_ms; 1e-8)"
}

@test "blkparse text: merges, splits, requeues and flushes each count once" {
	analyze "$FIXTURES/disk.blkparse"
	expect '.format == "blkparse"' "$DISK_COUNTS" '.duration_s == 4' '.discards == 1' \
		'.fua_writes == 1' '.failed_requests == 1' '.read_latency.mean_ms == 10' \
		'.write_latency.mean_ms == 10' '.write_latency.max_ms == 19' \
		'.flush_latency.mean_ms == 30' '.requests_without_latency == 0' \
		'.skipped.comment_lines == 5' '.skipped.bad_lines == 0' '.skipped.no_data_events == 2'
}

@test "the remainder of a split, queued again by an older kernel, is not a new request" {
	sed '/ X /a 8,16 0 0 2.000002000 101 Q W 12560 + 1536 [as]' "$FIXTURES/disk.blkparse" >old
	analyze old
	expect "$DISK_COUNTS" '.write_latency.max_ms == 19'
}

@test "a per-CPU set is found by a member, all members, its base name or its folder" {
	mkdir set
	tracegen 4000 set/sdb >made.json
	tracegen 100 set.other >/dev/null
	for name in set/sdb set/sdb.blktrace.2 set/sdb.blktrace. set 'set/sdb.blktrace.*'; do
		# shellcheck disable=SC2086
		analyze $name
		expect_generated
		expect '.format == "blktrace"' '.files == 4' 'has("compared_with") | not'
	done
}

@test "binary traces: the other byte order, gzip, renamed, joined, and on standard input" {
	tracegen -b 4000 sdb >made.json
	analyze sdb
	expect_generated
	cat sdb.blktrace.* | gzip | analyze -
	expect_generated
	gzip --keep sdb.blktrace.1
	gzip sdb.blktrace.2
	analyze sdb
	expect_generated
	mv sdb.blktrace.0 a.csv
	mv sdb.blktrace.1 b
	mv sdb.blktrace.2.gz c
	mv sdb.blktrace.3 d.txt
	analyze --merge a.csv b c d.txt
	expect_generated
}

@test "counts agree with blkparse, and latency with btt" {
	tracegen 4000 sdb >made.json
	blkparse -i sdb -d merged >text
	analyze text
	expect_generated
	expect ".events == $(sed -n 's/,//g; s/^Events (sdb): \([0-9]*\) .*/\1/p' text)" \
		".reads == $(sed -n '/^Total/,$s/ Reads Queued: *\([0-9]*\),.*/\1/p' text)"
	btt -i merged >btt.out
	analyze merged
	expect "(.reads * .read_latency.mean_ms + .writes * .write_latency.mean_ms) /
		(.reads + .writes) | near($(awk '$1 == "Q2C" { print $3 * 1000; exit }' btt.out); 1e-5)"
}

@test "a trace with only some event types is counted by the best of them" {
	grep ' Q ' "$FIXTURES/disk.blkparse" | analyze -
	expect "$DISK_COUNTS" '.read_latency.mean_ms == null' '.queue_depth.max == null' \
		'noted("cannot tell latency")'
	awk '$6 ~ /[DRC]/' "$FIXTURES/disk.blkparse" | analyze -
	expect 'counts == [3, 4, 16384, 2109440, 2]' 'noted("counted as issued")' \
		'.read_latency.max_ms == 19.5'
	grep ' C ' "$FIXTURES/disk.blkparse" | analyze -
	expect 'counts == [3, 4, 16384, 2109440, 2]' 'noted("as they complete")'
	tracegen -a QC 4000 sdb >made.json
	analyze sdb
	expect_generated
	tracegen -a G 100 sdb >/dev/null
	run -1 analyze sdb
	[[ $output == *"no queue, issue or complete event"* ]]
}

@test "requests under way when the recording began are not counted" {
	made 'event(0, "C", "W", 800, 8); event(0.1, "D", "W", 900, 8); io(0.2, "R", 0, 8, 0.01)
		event(0.3, "C", "W", 900, 8)' | analyze -
	expect 'counts == [1, 0, 4096, 0, 0]' '.duration_s == 0.01'
}

@test "a lost completion costs one latency, not those of later writes to its sector" {
	made 'q(0, "W", 0, 8); for (i = 1; i < 5; i++) io(5 * i, "W", 0, 8, 0.002)' | analyze -
	expect '.writes == 5' '.write_latency.max_ms == 2' '.requests_without_latency == 1' \
		'noted("no timed completion")'
}

@test "like requests in flight together complete oldest first" {
	made 'for (i = 0; i < 50; i++) io(i / 1000, "R", 0, 8, 0.0035)' | analyze -
	expect '.read_latency.max_ms == 3.5' '.queue_depth.max == 4'
}

@test "a device below another is left out, and others are added together" {
	analyze "$FIXTURES/stack.blkparse"
	expect 'counts == [0, 2, 0, 12288, 2]' '.write_latency.max_ms == 9' \
		'[.devices[].included] == [true, false]' 'noted("8,16 is left out")'
	analyze --device 8:16 "$FIXTURES/stack.blkparse"
	expect 'counts == [0, 2, 0, 8192, 0]' '.write_latency.mean_ms == 6'
	sed 's/,1,/,2,/' "$FIXTURES/server.csv" | sort - "$FIXTURES/server.csv" | analyze -
	expect '.writes == 8' '.distinct_write_bytes == 24576' 'noted("2 devices are added")' \
		'.delay_curve[-1].overwritten_share == 0.4'
	run -1 analyze --device 8,0 "$FIXTURES/stack.blkparse"
	[[ $output == *"no request for device 8,0; it has: 253,0 8,16" ]]
}

@test "a cut-off end loses only the last record, and is reported" {
	tracegen -a Q 4000 sdb >made.json
	truncate -s -5 sdb.blktrace.1
	analyze sdb
	expect ".reads + .writes + .flushes == ($(<made.json) | .reads + .writes + .flushes - 1)" \
		'.skipped.cut_files == 1' 'noted("cut off")'
	made 'q(0, "W", 0, 128); q(1, "W", 0, 128)' | head -c -6 | analyze -
	expect '.write_bytes == 65536' '.skipped.cut_files == 1'
	head -c -9 "$FIXTURES/server.csv" | analyze -
	expect '.read_bytes == 16384' '.skipped.cut_files == 1'
	made 'for (i = 0; i < 9000; i++) q(i, "W", i * 8, 8)' | gzip | head -c 20000 | analyze -
	expect '.writes > 1000' '.write_bytes == .writes * 4096' '.skipped.cut_files == 1'
}

@test "a completion cut off before its error code has not failed" {
	made 'io(0, "W", 0, 8, 0.002)' | head -c -3 | analyze -
	expect '.failed_requests == 0' '.write_latency.max_ms == 2'
}

@test "reading resumes after damage" {
	tracegen 4000 sdb >made.json
	{ head -c 480 sdb.blktrace.0 && echo garbage && tail -c +481 sdb.blktrace.0; } >damaged
	mv damaged sdb.blktrace.0
	analyze sdb
	expect_generated
	expect '.skipped.bad_bytes == 8'
	sed '3i 1281663,build,1,Write,#REF!,4096,1' "$FIXTURES/server.csv" >bad.csv
	analyze bad.csv
	expect "$CSV_COUNTS" '.skipped.bad_lines == 1' 'noted("line 3 of bad.csv")'
}

@test "a stray timestamp, wherever it stands, neither stretches the trace nor loses a request" {
	for time in 4 928166300000000000 138166300000000000; do
		for line in 1i 3i 6a; do
			sed "$line $time,build,1,Write,0,512,0" "$FIXTURES/server.csv" | analyze -
			expect '.writes == 5' '.duration_s == 10.004' '.skipped.stray_timestamps == 1'
		done
	done
	sed 's/ 0.023000000 / 18446744073.709551615 /' "$FIXTURES/disk.blkparse" | analyze -
	expect "$DISK_COUNTS" '.duration_s == 4' '.read_latency.max_ms == 6'
}

@test "a long pause is not a stray timestamp" {
	made 'for (i = 0; i < 20; i++) q(i + (i >= 10) * 86400, "W", 0, 8); q(86900, "R", 0, 8)' |
		analyze -
	expect '.duration_s == 86900' '.skipped.stray_timestamps == 0'
}

@test "events beyond the reach of sorting are still counted, and reported" {
	tracegen -a Q 3000000 sdb >made.json
	cat sdb.blktrace.* | analyze --quiet -
	expect "counts == ($(<made.json) | counts)" '.skipped.late_events > 0' 'noted("out of order")'
}

@test "MSR CSV, as published and as spreadsheets save it" {
	cp "$FIXTURES/server.csv" plain
	{ printf '\xef\xbb\xbf' && sed 's/[^,]*/"&"/g; s/$/\r/' plain; } >quoted
	{ echo 'sep=;' && sed 's/,/;/g; s/;16384;/;16.384;/; s/$/,00;;/' plain && echo ';;;;'; } >german
	sed 's/,4096,/,"4,096",/; s/^1\([0-9]\{14\}\)000,/1.\1E+17,/' plain >english
	tr , '\t' <plain | iconv -t UTF-16 >unicode
	tr '\n' '\r' <plain >macintosh
	tac plain | sed '2s/build/BUILD/' >reversed
	awk -F, -v OFS=, 'NR == 1 { print "My trace"; print "n,Size,Offset,Type,Timestamp,ResponseTime,Hostname,DiskNumber" }
		{ print NR, $6, $5, $4, $1, $7, $2, $3 }' plain >rearranged
	for file in plain quoted german english unicode macintosh reversed rearranged; do
		analyze "$file"
		expect '.format == "msr"' "$CSV_COUNTS" '.skipped.bad_lines == 0' '.devices | length == 1'
	done
}

@test "what a spreadsheet has rounded away is unknown, not guessed" {
	sed 's/^[0-9]*/1.28166E+17/; s/8880[0-9]*/8.88E+09/' "$FIXTURES/server.csv" | analyze -
	expect 'counts == [2, 4, 32768, 20480, 0]' '.duration_s == null' '.delay_curve == []' \
		'.read_pattern.sequential_share == null' 'noted("Timestamps that a spreadsheet")' \
		'.distinct_read_bytes == null' '.distinct_write_bytes == null'
}

@test "blkreplay loads, and the record of a replay" {
	gzip <"$FIXTURES/server.load" >plain
	tr . , <"$FIXTURES/server.load" >german
	awk -F';' -v OFS=, 'NF > 3 { print $4, $3, $2, $1 }' "$FIXTURES/server.load" >rearranged
	for file in plain german rearranged; do
		analyze "$file"
		expect '.format == "blkreplay"' 'counts == [2, 3, 16384, 98304, 0]' \
			'.duration_s == 1234.5' 'noted("does not record flushes")'
	done
	sed 's/0.0$/0.004/' "$FIXTURES/server.load" | analyze -
	expect '.write_latency.mean_ms == 4'
}

@test "what is not a trace is refused with its cause" {
	refused() {
		run -1 analyze "$1"
		[[ $output == *"$2"* ]]
	}
	refused missing 'cannot open missing: No such file'
	: >empty
	refused empty 'it is empty'
	refused "$BATS_TEST_FILENAME" 'is not a trace'
	mkdir folder
	refused folder 'is a folder with no'
	printf '\xfd7zXZ\0' >packed
	refused packed xzcat
	printf '\x08tae%060d' 0 >newer
	refused newer 'version 8'
	gzip <"$FIXTURES/disk.blkparse" | LC_ALL=C sed '$s/.\{8\}$/00000000/' >damaged
	refused damaged 'gzip data is damaged'
}
