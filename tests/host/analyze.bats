#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# The figures of "ramcachectl analyze", on traces whose answers are known, and its reports.

load traces

@test "latency: mean, deviation, percentiles and worst" {
	made 'for (i = 1; i <= 1000; i++) io(2 * i, "R", i * 64, 8, i / 1000)' | analyze -
	expect '.read_latency | .mean_ms == 500.5 and .max_ms == 1000' \
		'.read_latency.deviation_ms | near(288.675; 0.001)' \
		'.read_latency.p50_ms | near(500; 2)' '.read_latency.p90_ms | near(900; 3.6)' \
		'.read_latency.p99_ms | near(990; 4)' '.write_latency.mean_ms == null'
}

@test "queue depth follows the load at once, and its average over 10 s" {
	made 'for (t = 0; t < 40; t++) for (i = 0; i < (t < 20 ? 1 : 5); i++) io(t, "W", (t * 8 + i) * 8, 8, 1)' |
		analyze -
	expect '.queue_depth == { mean: 3, max: 5, busy_share: 1 }' \
		'any(.timeline[]; .time_s == 20 and .depth == 1 and .average_10s == 1)' \
		'any(.timeline[]; .time_s == 25 and .depth == 5 and .average_10s == 3)' \
		'.timeline[-1] | .time_s == 40 and .average_10s == 5'
}

@test "reads behind writes are told from the others" {
	made 'io(0, "W", 0, 8, 0.1); io(0.05, "R", 80, 8, 0.06); io(0.2, "R", 160, 8, 0.01)
		io(0.201, "R", 240, 8, 0.02); io(1, "FWS", 0, 0, 0.1); io(1.01, "R", 320, 8, 0.1)' |
		analyze -
	expect '.stalled_reads == { count: 2, share: 0.5, mean_ms: 80, max_ms: 100, others_mean_ms: 15 }'
}

@test "bursts end at a pause, and flushes have a rate" {
	made 'for (b = 1; b <= 4; b++) {
		for (i = 0; i < 2 ^ b; i++) q(5 * b + i / 20, "W", i * 8, 8)
		q(5 * b + 1, "FWS")
	}' | analyze -
	expect '.write_bursts | .count == 4 and .max_bytes == 65536 and .mean_bytes == 30720' \
		'[.write_bursts.sizes[].count] == [0, 1, 1, 1, 1]' '.flushes_per_s == 0.25' \
		'.flush_interval_p50_ms == 5000'
}

@test "sequential, strided, interleaved and random requests" {
	made 'for (i = 0; i < 100; i++) { q(i, "R", i * 8, 8); q(i, "W", i * 800, 8) }' | analyze -
	expect '.read_pattern.sequential_share == 0.99' '.write_pattern.strided_share == 0.98'
	made 'for (i = 0; i < 100; i++) {
		q(i, "R", (i % 4) ^ 2 * 80000 + int(i / 4) * 8, 8); q(i, "W", i ^ 3 * 16, 8)
	}' | analyze -
	expect '.read_pattern.strided_share == 0.96' '.write_pattern.random_share == 1'
}

@test "a delay saves the overwrites that come within it, and overwrites do not reset an age" {
	made 'for (t = 0; t < 60; t += 3) q(t, "W", 0, 80)' | analyze -
	expect '[.delay_curve[:6][] | [.delay_s, .overwritten_share]] ==
		[[1, 0], [2, 0], [5, 0.5], [10, 0.75], [30, 0.9], [60, 0.95]]' \
		'all(.delay_curve[]; .ram_bytes == 40960)' '.distinct_write_bytes == 40960'
}

@test "the RAM needed grows with the delay, and unaligned neighbours overwrite nothing" {
	made 'for (i = 0; i < 1000; i++) q(i / 10, "W", i * 8, 8)' | analyze -
	expect '[.delay_curve[].ram_bytes / 4096] == [10, 20, 50, 100, 300, 600, 1000, 1000, 1000]'
	analyze "$FIXTURES/server.load"
	expect 'all(.delay_curve[]; .overwritten_share == 0)'
}

@test "an overwrite after a flush or FUA saves nothing without a log" {
	made 'q(0, "W", 0, 8); q(1, "W", 0, 8); q(2, "FWS"); q(3, "WF", 0, 8); q(4, "W", 0, 8)' |
		analyze -
	expect '.overwritten_before_flush_share == 0.25' '.delay_curve[-1].overwritten_share == 0.75'
}

@test "two traces, or two devices of one, stand side by side" {
	cp "$FIXTURES/disk.blkparse" before
	cp "$FIXTURES/server.csv" after
	analyze before after
	expect '.reads == 3' '.compared_with.reads == 2' '.compared_with | noted("record flushes")'
	run -0 ramcachectl analyze before after
	[[ $output =~ before\ +after && $output =~ Mean\ +10.0\ ms\ +6.0\ ms\ +0.60x ]]
	analyze --device 253,0 --device 8,16 "$FIXTURES/stack.blkparse"
	expect '.write_bytes == 12288' '.compared_with.write_bytes == 8192'
	run -2 analyze before after "$FIXTURES/server.load"
	[[ $output == *--merge* ]]
	run -2 analyze - - <before
	[[ $output == *"only once"* ]]
	run -2 analyze --device 253,0 --device 8,16 --merge "$FIXTURES/stack.blkparse" - <before
	[[ $output == *"only once"* ]]
}

@test "memory follows the blocks touched, not the length, and progress is shown" {
	tracegen -k 1000 1500000 short >/dev/null
	tracegen -k 1000 4500000 long >made.json
	for name in short long; do
		command time -o $name.kib -f %M ramcachectl analyze --json --memory-limit 1M $name \
			>report.json 2>progress
	done
	expect "counts == ($(<made.json) | counts)" '.requests_without_latency == 0'
	(($(<long.kib) < $(<short.kib) + 2048))
	grep -E '^Reading: [0-9,]+ events, [0-9]+%$' progress
}

@test "the memory limit is a clear refusal, and blocks long idle do not count against it" {
	made 'for (i = 0; i < 100; i++) q(i, "W", i * 8000, 8000)' >fast
	run -1 analyze --memory-limit 2M fast
	[[ $output == *"memory limit of 2.0 MiB; raise --memory-limit"* && ! -s report.json ]]
	made 'for (i = 0; i < 100; i++) q(i * 500, "W", i * 8000, 8000)' | analyze --memory-limit 2M -
	expect '.distinct_write_bytes == 409600000'
}

@test "the page has plots and fetches nothing, and names in it stay text" {
	local name=$'<img src=x onerror="a">&\e[31m\xff.csv'

	sed 's/build/<script>/; 1s/,1,/,2,/' "$FIXTURES/server.csv" >"$name"
	ramcachectl analyze --html page.html "$name" >text
	(($(grep -c '^<svg' page.html) == 7))
	grep -F '&#60;img src=x onerror=&#34;a&#34;&#62;&#38;' page.html
	grep -F '&#60;script&#62;,2' page.html
	run -1 grep -E '<(img|script|link)|https?:|url\(|\bnan\b|\binf\b' page.html
	run -1 grep -F $'\e' text page.html
	iconv -f UTF-8 -t UTF-8 text page.html >/dev/null
	analyze "$name"
	expect '.trace | startswith("<img src=x onerror=\"a\">&\ufffd[31m\ufffd")'
}

@test "--html replaces a page, but never a trace" {
	cp "$FIXTURES/server.csv" trace
	run -1 analyze --html trace "$FIXTURES/server.load"
	[[ $output == *"trace exists and is not a web page"* ]]
	cmp trace "$FIXTURES/server.csv"
	analyze --html page trace
	analyze --html page trace
	run -1 analyze --html missing/page trace
	[[ $output == *"cannot write missing/page"* ]]
	run -1 analyze --html /dev/full trace
	[[ $output == *"No space left"* ]]
}

@test "the report opens with its findings, and they claim nothing that the trace cannot tell" {
	made 'for (i = 0; i < 10; i++) {
		io(i, "W", 800000, 8, 0.1); io(i + 0.05, "R", 0, 8, 0.05)
		io(i + 0.5, "R", 80, 8, 0.01); io(i + 0.99, "FWS", 0, 0, 0.01)
	}' >trace
	analyze --html page trace
	for text in '20 reads (80.0 KiB) and 10 writes (40.0 KiB) in 10.0 s' 'in flight for 12.0%' \
		'a read took 30.0 ms and a write 100 ms' '50.0% of the reads' '50.0 ms against 10.0 ms' \
		'30 s would save 90.0%' 'at most 0.0% if every flush'; do
		expect ".findings | contains(\"$text\")"
	done
	grep -A1 '<h1>' page | grep "class='verdict'>The trace has 20 reads"
	ramcachectl analyze trace | sed -n 3p | grep 'The trace has 20 reads'
	analyze trace "$FIXTURES/server.load"
	expect '.compared_with.findings | test("2 reads.*Nothing is overwritten") and (test("took") | not)'
	analyze "$FIXTURES/server.csv"
	expect '.findings | endswith("flushes could lower that, and the trace shows none.")'
	sed 's/^[0-9]*/1.28166E+17/' "$FIXTURES/server.csv" | head -c -9 | analyze -
	expect '.findings | test("damaged or missing") and (test("Holding|in flight") | not)'
}
