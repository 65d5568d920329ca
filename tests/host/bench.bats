# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2154 # "run" sets status and output
#
# The benchmark's reports, from made-up results, and its answers to bad input.

setup() {
	ROOT=$BATS_TEST_DIRNAME/../..
	cd "$BATS_TEST_TMPDIR" || return
	mkdir out
}

bench() {
	"$ROOT/scripts/bench" --output out "$@"
}

# results WORKLOAD COLUMN '{CONTENDER: [FIGURE, ...], ...}'
results() {
	jq -n --arg workload "$1" --arg column "$2" "$3"' | {format: 1, workloads: {($workload): {
		date: "2026-01-01",
		machine: {disk: "a <b>disk</b>", kernel: "6.1", guest: "emulated",
			guests_at_once: "1", host: "2 processors"},
		settings: {SCHEDULER: "none", QUEUE_DEPTH: 32, CACHE_MIB: 128, COMMITS: 300,
			BURSTS: 2, PERIOD: 10},
		runs: [to_entries[] | .key as $name | .value | to_entries[] | {contender: $name,
			repeat: (.key + 1), figures: {($column): .value},
			samples: {latency_ms: [1, .value]}}]}}}' >out/results.json
}

# refused CAUSE OPTION...
refused() {
	run bench "${@:2}"
	[[ $status != 0 && $output == *"$1"* && $output != *Traceback* ]]
}

@test "a report gives medians with their spread, and a verdict on each target" {
	results sqlite run_s '{bare: [9, 30, 10], strict: [12, 12, 12], ordered: [2, 1, 2.5]}'
	run bench --report
	((status == 0))
	grep -E '^bare +10.0 \(9.00–30.0\)$' <<<"$output"
	grep -E 'strict ÷ bare, time +1.20 +≤ 1.15 +MISSED$' <<<"$output"
	grep -E 'ordered, times faster than bare +5.00 +≥ 5 +met$' <<<"$output"
	grep -E 'ordered ÷ writecache, time +≤ 1 +not run$' <<<"$output"
	grep -Fx 'Targets: 1 met, 1 missed, 4 not run.' <<<"$output"
	grep -F '>ordered</text>' out/sqlite.svg
	grep -F 'a \<b\>disk\</b\>' out/report.md
}

@test "figures from a host that was denied its processors come with a warning" {
	results sqlite run_s '{bare: [10]}'
	[[ $(bench --report) != *'Do not trust'* ]]
	jq '.workloads.sqlite.machine.host_stolen_percent = "40"' out/results.json >stolen.json
	mv stolen.json out/results.json
	bench --report | grep 'Do not trust.* 40%'
	grep 'Do not trust.* 40%' out/report.md
}

@test "being ahead of every peer means ahead of the best one" {
	results latency mean_ms '{bare: [30], "bare-bfq": [80], "bare-depth1": [40],
		writecache: [16], bcache: [25], ordered: [20]}'
	bench --report | grep -E 'the best peer, mean +1.25 +< 1 +MISSED$'
}

@test "publishing replaces a whole workload, and keeps the others and the page's own text" {
	cp "$ROOT/docs/benchmarks.md" page.md
	results sqlite run_s '{bare: [10], ordered: [2]}'
	bench --publish page.md
	results latency mean_ms '{bare: [30], strict: [15]}'
	bench --publish page.md
	results sqlite run_s '{ordered: [3]}'
	bench --publish page.md
	grep -E '^\| sqlite .*ordered., times faster than bare .* not run \|$' page.md
	grep -E '^\| latency .* bare, mean \| 0.500 \| ≤ 0.75 \| met \|$' page.md
	[[ $(grep -c '^## Targets$' page.md) == 1 && -s page/latency.svg && -s page/sqlite.svg ]]
	diff <(sed '/^<!-- From/,/^<!-- End/d' page.md) \
		<(sed '/^<!-- From/,/^<!-- End/d' "$ROOT/docs/benchmarks.md")
}

@test "a page without the marks is left alone" {
	results sqlite run_s '{bare: [10]}'
	echo mine >page.md
	refused "lacks the marks" --publish page.md
	[[ $(<page.md) == mine ]]
}

@test "damaged or missing results are refused before anything runs" {
	refused "there are no results" --report
	echo '{' >out/results.json
	refused "is not JSON"
	echo '{"format": 2, "workloads": {}}' >out/results.json
	refused "of format 1"
	echo '{"format": 1, "workloads": {"hits": {}}}' >out/results.json
	refused "'hits' are incomplete" --report
}

@test "bad options are refused by name" {
	refused "'nonesuch' is not one of latency," --only nonesuch
	refused "no chosen workload has the contender linear" --only sqlite --contenders bare,linear
	refused "'0' is not a number" --repeats 0
	refused "cannot open missing" --disk missing
	echo data >file
	refused "file is not a block device" --disk file --confirm file
	[[ $(<file) == data ]]
}
