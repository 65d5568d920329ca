#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# "ramcachectl simulate" on workloads whose outcome can be reasoned out.

load traces

# For a minute, the same ten blocks are written and flushed ten times a second.
committing() {
	made 'for (i = 0; i < 600; i++) {
		for (b = 0; b < 10; b++) io(i / 10, "WS", b * 8000000, 8, 0.06)
		io(i / 10 + 0.061, "FWS", 0, 0, 0.001)
	}'
}

@test "flushes leave nothing to absorb without a log, so a log is recommended" {
	committing | simulate --disk hdd -
	expect '.helps' '.best.durability == "strict" and .best.log != "none"' \
		'.best.origin_write_bytes == 40960' '.best.logged_bytes >= 600 * 11 * 4096' \
		'.bare.origin_write_bytes == 600 * 40960' \
		'.runs[0] | .log == "none" and .origin_write_bytes == 600 * 40960' \
		'.command | test("^ramcachectl enable .* --cache 64M --durability strict")'
}

@test "where only giving up durability helps, it says so and recommends nothing" {
	committing | simulate --disk hdd --log none -
	expect '.helps | not' '.command == null' '.best.durability == "strict"' \
		'.verdict | test("^The cache will not help.*may be lost in a power cut, durability unsafe")'
}

@test "a longer delay writes less" {
	committing | simulate --disk hdd --durability unsafe --cache 64M --max-age 30s,5,1 -
	expect '[.runs[].max_age_s] == [1, 5, 30]' '.verdict | contains("destroy the filesystem")' \
		'.runs[1].origin_write_bytes / 40960 | near(14; 2)' \
		'.runs[2].origin_write_bytes / 40960 | near(3; 1)' '.runs[2].at_risk_peak_bytes | . >= 40960 and . <= 81920'
}

@test "the smallest cache that holds what is read again is recommended" {
	made 'for (i = 0; i < 8000; i++) q(i / 50, "R", scatter(i, 1600) * 1000, 128)' |
		simulate --cache 1G,16M --cache 256M,64M -
	expect '.helps' '.best.cache_bytes == 256 * 1048576' '.best.hit_rate | near(0.8; 0.03)' \
		'any(.runs[]; .cache_bytes == 16 * 1048576 and .hit_rate < 0.05)' \
		'.best.origin_read_bytes == 1600 * 65536' 'noted("taken to be a spinning one")'
}

@test "read-ahead serves interleaved streams" {
	made 'for (i = 0; i < 4000; i++) q(i / 100, "R", i % 4 * 50000000 + int(i / 4) * 16, 16)' |
		simulate -
	expect '.helps' '.best.hit_rate > 0.95' '.best.read_mean_ms < .bare.read_mean_ms / 10' \
		'.command | contains("--log none")'
}

@test "it will not help random reads that never repeat, an idle disk or a saturating stream" {
	made 'for (i = 0; i < 2000; i++) io(i / 80, "R", scatter(i, 100003) * 1000, 8, 0.012)' |
		simulate -
	expect '.helps | not' '.command == null' '.verdict | startswith("The cache will not help")'
	made 'for (i = 0; i < 20; i++) io(i * 10, "WS", 0, 8, 0.005)' | simulate -
	expect '.helps | not' '.verdict | contains("of the time, so there is little to save")'
	made 'for (i = 0; i < 1000; i++) io(i / 100, "WS", i * 2048, 2048, 0.0099)' |
		simulate --cache 4G -
	expect '.helps | not' '.verdict | contains("busy nearly all the time")'
}

@test "writes that could be spared come with all the settings that spare them" {
	simulate --cache 64M --max-age 1,30 "$FIXTURES/server.csv"
	expect '.helps | not' '.best.max_age_s == 1' \
		'.verdict | endswith("40% of the bytes written, with 64.0 MiB, max_age 30, durability strict and no log.")'
}

@test "the disk's model is fitted to the recorded latency" {
	for disk in hdd:15 ssd:0.2 nvme:0.03; do
		made "for (i = 0; i < 500; i++)
			io(i / 20, \"R\", scatter(i, 100003) * 1000, 8, ${disk#*:} / 1000)" | simulate -
		expect '.disk.fitted' ".disk.model == \"${disk%:*}\"" \
			".bare.read_mean_ms / ${disk#*:} | near(1; 0.05)"
	done
}

@test "a write cache, a cloud volume, an array and the way to a disk are told from the latencies" {
	made 'for (i = 0; i < 300; i++) {
		io(i / 20, "R", scatter(i, 100003) * 1000, 8, 0.012)
		io(i / 20 + 0.015, "WS", scatter(i + 300, 100003) * 1000, 8, 0.0005)
		io(i / 20 + 0.016, "FWS", 0, 0, 0.012)
	}' | simulate -
	expect '.disk.model == "hdd-cache"' '.disk.round_trip_ms | near(0.4; 0.02)' \
		'.bare.flush_mean_ms | near(12; 2)'
	made 'for (i = 0; i < 500; i++) io(i / 20, "R", scatter(i, 100003) * 1000, 8, 0.0011)' |
		simulate -
	expect '.disk.model == "cloud"'
	made 'for (i = 0; i < 2000; i++) io(i / 500, "R", scatter(i, 100003) * 1000, 8, 0.02)' |
		simulate -
	expect '.disk.model == "array"'
}

@test "a named disk takes a round trip, and a cloud volume merges what it cannot keep up with" {
	made 'for (i = 0; i < 10; i++) q(i, "R", i * 80000, 8)' |
		simulate --disk cloud --round-trip 2ms -
	expect '.bare.read_mean_ms | near(3.03; 0.01)' '.disk.round_trip_ms == 2'
	made 'for (i = 0; i < 900; i++) q(0, "WS", i * 8, 8)' | simulate --disk cloud -
	expect '.bare.wait_s | near(0.03; 0.01)'
}

@test "a cache of 64G holds a gibibyte in a fraction of that, and a long pause still counts" {
	made 'for (i = 0; i < 1024; i++) q(i, "R", i * 4096, 2048)' >trace
	(ulimit -v 300000 && simulate --cache 64G --log device --durability strict --max-age auto trace)
	expect '.best.cache_bytes == 64 * 1073741824' '.best.origin_read_bytes >= 1073741824'
	made 'for (i = 0; i < 200; i++) q(i + (i >= 100) * 7200, "WS", 0, 8)' |
		simulate --durability unsafe --max-age 300 -
	expect '.best.saved_s > 0' '.best.origin_write_bytes == 2 * 4096'
}

@test "a slower disk delays a chain of requests, and does not pile them up" {
	made 'for (i = 0; i < 1000; i++) io(i / 10000, "R", scatter(i, 100003) * 1000, 8, 0.00009)' |
		simulate --disk hdd -
	expect '.bare.read_mean_ms < 20' '.bare.wait_s > 5'
}

@test "a chain of flushes keeps its pauses, and so waits for the rest of each turn" {
	made 'for (i = 0; i < 200; i++) io(i * 0.013, "WFS", i * 8, 8, 0.012)' | simulate --disk hdd -
	expect '.bare.write_mean_ms | near(8.33 - 1; 0.1)'
}

@test "a discard cancels the writes that it covers" {
	made 'q(0, "WS", 0, 80); q(0, "WS", 8000, 8); q(1, "D", 0, 4000); q(2, "R", 0, 8)' |
		simulate --durability unsafe --max-age 30 -
	expect '.best.origin_write_bytes == 4096' '.best.hit_rate == 0'
}

@test "a trace without flushes is called too hopeful, even when given some, and gets a range" {
	awk 'BEGIN { for (i = 0; i < 3000; i++) printf "%.2f;%d;8;W;0;0\n", i / 50, i % 10 * 8000000 }' >load
	simulate --log none --durability strict --max-age 300 load
	expect '.best.origin_write_bytes == 40960' '.verdict | contains("too hopeful")'
	simulate --log none --durability strict --max-age 300 --flush-interval 5 load
	expect '.best.origin_write_bytes == 12 * 40960' '.flushes == 0' \
		'noted("added by --flush-interval: 11")' \
		'.best.saved_share > 0.8 and .saved_share_with_fsyncs < 0.1' \
		'.verdict | test("too hopeful.*own fsyncs. Expect between [0-9]%, if .* and [89][0-9]%")'
	committing | simulate --disk hdd -
	expect '.helps' '.saved_share_with_fsyncs == null' '.verdict | contains("hopeful") | not'
}

@test "the bytes shown as written to the origin include an internal log, and no other" {
	committing | ramcachectl simulate --disk hdd --durability strict --max-age 300 - >text
	grep -E '^ *strict internal .* 2[5-9]\.[0-9] MiB' text
	grep -E '^ *strict device .* 40\.0 KiB' text
}

@test "of several devices the busiest is simulated" {
	sed -n '1,2s/,1,/,2,/p' "$FIXTURES/server.csv" | sort - "$FIXTURES/server.csv" >both
	simulate both
	expect '.device == "build,1"' '.writes == 4' 'noted("build,2 is left out")'
	simulate --device build,2 both
	expect '.writes == 1'
}

@test "the command can be pasted: a name stays one word, and an unknown stops it" {
	local name="/dev/it's a \$(touch ran) disk"

	committing >trace
	simulate --disk hdd --log device --durability ordered --max-age 20 --cache 1.5G \
		--dirty-limit 50 --log-size 2G --origin "$name" trace
	{ echo 'ramcachectl() { printf "%s|" "$@"; }' && jq -r .command report.json; } >pasted
	run -0 env LOG=/dev/log bash pasted
	[[ $output == "enable|$name|--cache|1536M|--durability|ordered|--log|/dev/log|--set|max_age=20|--set|dirty_limit=50|" ]]
	run ! bash pasted
	[[ $output == *"LOG: a spare device" && ! -e ran ]]
}

@test "the log is never larger than the format allows" {
	committing >trace
	simulate --disk hdd --log device --durability strict --max-age auto --cache 2T trace
	expect '.helps'
	run -2 simulate --log-size 2T trace
	[[ $output == *"between 1M and 1T"* ]]
}

@test "the text and the page carry the verdict, the command and the three sweeps" {
	committing >trace
	ramcachectl simulate --html page.html trace >text
	for file in text page.html; do
		for words in 'The cache should help' 'ramcachectl enable' 'Cache size' Delay unsafe; do
			grep -qF "$words" "$file"
		done
	done
	(($(grep -c '^<svg' page.html) == 6))
}

@test "bad settings, a spoilt trace and too little memory are refused with their cause" {
	refused() {
		run "-$1" simulate "${@:3}"
		[[ $output == *"$2"* ]]
	}
	cp "$FIXTURES/server.csv" trace
	refused 2 'smallest cache is 4M' --cache 64M,1M trace
	refused 2 'whole seconds' --max-age 0.5 trace
	refused 2 "'fast': not strict" --durability fast trace
	refused 2 'ordered needs a log' --durability ordered --log none trace
	refused 2 'twelve values' --max-age "$(seq -s, 13)" trace
	refused 2 'needs --disk' --round-trip 1ms trace
	refused 2 'at most a second' --disk hdd --round-trip 2 trace
	sed 's/^[0-9]*/1.28166E+17/' trace >rounded
	refused 1 'rounded the timestamps' rounded
	made 'for (i = 0; i < 100; i++) q(i, "W", i * 8000, 8000)' >large
	refused 1 'memory limit of 1.0 MiB' --memory-limit 1M large
}
