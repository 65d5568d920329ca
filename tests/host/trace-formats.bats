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

# issued 'SECONDS ACTION SECTOR SECTORS'...: analyze these events of writes.
issued() {
	printf '%s\n' "$@" | awk '{ print "8,0 0", NR, $1, 9, $2, "W", $3, "+", $4, "[0]" }' | analyze -
}

@test "a request that is issued again and completes once counts once" {
	issued '0 D 8 8' '0.001 D 8 8' '0.002 C 8 8'
	expect 'counts == [0, 1, 0, 4096, 0]' '.write_latency.max_ms == 2'
	# Thrice, and the spare issues take no later write's completion.
	issued '0 D 8 8' '0.001 D 8 8' '0.002 D 8 8' '0.003 C 8 8' \
		'0.1 D 8 8' '0.101 C 8 8' '0.1015 D 8 8' '0.1035 C 8 8'
	expect '.writes == 3' '.write_latency.mean_ms == 2' '.requests_without_latency == 0'
	# After a timeout; merged with another meanwhile; after a part has completed.
	issued '0 D 8 8' '30 D 8 8' '30.002 C 8 8'
	expect 'counts == [0, 1, 0, 4096, 0]'
	issued '0 D 8 8' '0.001 D 8 256' '0.002 C 8 256'
	expect 'counts == [0, 1, 0, 131072, 0]'
	issued '0 D 8 16' '0.001 C 8 8' '0.002 D 16 8' '0.003 C 16 8'
	expect 'counts == [0, 1, 0, 8192, 0]' '.write_latency.max_ms == 3'
	awk '$6 ~ /[DC]/' "$FIXTURES/disk.blkparse" | analyze -
	expect 'counts == [3, 4, 16384, 2109440, 2]'
}

@test "like requests that are issued together and all complete, or have not yet, all count" {
	made 'for (i = 0; i < 50; i++) {
		event(i / 1000, "D", "R", 0, 8); event(i / 1000 + 0.0035, "C", "R", 0, 8)
	}' | analyze -
	expect '.reads == 50' '.read_latency.max_ms == 3.5'
	issued '0 D 8 8' '0.001 C 8 8' '0.002 D 8 8' '0.003 D 8 8'
	expect '.writes == 3'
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

@test "times that blkparse prints as wrapped round are put back before its start" {
	for zero in 1266874889 18446744073; do
		{
			made 'for (i = 0; i < 20; i++) io(i / 10, "W", i * 8, 8, 0.002)'
			for ((i = 0; i < 300; i++)); do
				printf '8,0 1 1 %s.%d 1 %s R %d + 8 [0]\n' "$zero" $((209551616 + i)) Q $((i * 8)) \
					"$zero" $((212551616 + i)) C $((i * 8))
			done
		} | analyze -
		expect 'counts == [300, 20, 1228800, 81920, 0]' '.duration_s == 2.402' \
			'.read_latency.max_ms == 3' '.requests_without_latency == 0'
	done
	made 'q(0, "W", 0, 8); q(1, "W", 0, 8); q(-0.25, "R", 0, 8)' | analyze -
	expect '.duration_s == 1.25'
}

@test "blkparse fed through a pipe gives the figures of the binary trace" {
	tracegen 40000 sdb >made.json
	analyze sdb
	duration=$(jq .duration_s report.json)
	cat sdb.blktrace.{3,2,1,0} | blkparse -i - >live
	grep -q ' 1266874889\.' live
	analyze live
	expect_generated
	expect ".duration_s == $duration"
}

@test "a run of stray timestamps is mended if it ends, and refused if it does not" {
	for jump in 20000 900000000; do
		made "for (i = 0; i < 620; i++) q(i / 100 + (i >= 10 && i < 610) * $jump, \"W\", 0, 8)" |
			analyze -
		expect '.writes == 620' '.duration_s == 6.19' '.skipped.stray_timestamps == 600'
	done
	for stray in 'i < 40' 'i >= 60'; do
		made "for (i = 0; i < 100; i++) q(($stray) * 86400000, \"W\", 0, 8)" >joined
		refused joined 'jump by 1,000 days after request 60'
	done
}

@test "a long pause is not a stray timestamp" {
	made 'for (i = 0; i < 20; i++) q(i + (i >= 10) * 86400, "W", 0, 8); q(86900, "R", 0, 8)' |
		analyze -
	expect '.duration_s == 86900' '.skipped.stray_timestamps == 0' 'noted("one pause of")'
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
	printf '\x17\x08Dtracing6' >trace.dat
	refused trace.dat 'trace-cmd report'
	printf PERFILE2 >perf.data
	refused perf.data 'perf script'
	gzip <"$FIXTURES/disk.blkparse" | LC_ALL=C sed '$s/.\{8\}$/00000000/' >damaged
	refused damaged 'gzip data is damaged'
}

@test "another format that happens to parse is refused, not read in the wrong units" {
	awk 'BEGIN { for (i = 0; i < 1000; i++)
		printf "%d,%d,4096,%s,%.6f\n", i % 3, i * 8000, i % 4 ? "w" : "r", i * 0.06 }' >spc
	sed 's/$/,7/' spc >spc-with-more
	tr ,. ';,' <spc >spc-german
	sed 's/,4096,/,8,/' spc >spc-in-sectors
	awk -F, -v OFS=, 'NR == 1 { print "time,offset,size,op" } { print $5, $2 * 512, $3, $4 }' spc >bytes
	for file in spc spc-with-more spc-german spc-in-sectors bytes; do
		refused "$file" 'most like a blkreplay load'
	done
	tracegen 400 sdb >/dev/null
	for format in '%T.%9t %p %C %a %d %S %N' '%T.%9t,%p,%C,%c,%d,%S,%N,%s' '%s %T.%9t %S %d %n' \
		'%D %2c %8s %5T.%9t %5p %2a %3d %S %N' '%D %2c %8s %5T.%9t %5p %2a %3d %S + %N'; do
		blkparse -i sdb -f "$format\n" >custom
		refused custom 'is not a trace that can be read'
	done
}

@test "the format is that of most lines, wherever the others stand" {
	{ echo '0.5;0;8;W;0;0' && cat "$FIXTURES/server.csv"; } >odd-first
	analyze odd-first
	expect '.format == "msr"' "$CSV_COUNTS" '.skipped.bad_lines == 1'
	seq -f 'sda,%g,4096,17' 40 | cat "$FIXTURES/server.csv" - >mostly-other
	refused mostly-other '40 of 46 records do not fit that, from line 7'
	{ made 'for (i = 0; i < 5000; i++) q(i, "W", 0, 8)' && seq -f '1,%g,4096' 6000; } >later
	refused later '6000 of 11000 records do not fit that, from line 5001'
	{ yes 'A licence, of many words and no figures, is no reason to refuse.' | head -n 3000 &&
		cat "$FIXTURES/server.csv"; } | analyze -
	expect "$CSV_COUNTS"
	tracegen 100 sdb >/dev/null
	seq 10000 | cat sdb.blktrace.0 - >binary
	refused binary 'most of it is something else'
	truncate -s +100K sdb.blktrace.0
	analyze sdb
}

@test "a load or CSV that is sound without its heading, or its date, is read" {
	grep '^ ' "$FIXTURES/server.load" >six
	cut -d';' -f1-4 six >four
	for file in six four; do
		analyze "$file"
		expect 'counts == [2, 3, 16384, 98304, 0]'
	done
	sed 's/^128166300//' "$FIXTURES/server.csv" | analyze -
	expect "$CSV_COUNTS"
}

@test "times in the wrong unit are refused if no disk is that fast" {
	seq -f '%.0f,build,1,Write,0,4096,1' 1700000000 0.05 1700000100 >seconds
	refused seconds 'Check the units'
}
