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
			BURSTS: 2, PERIOD: 10, CI_JOBS: 3, FILESYSTEM: "ext4", PACKAGES: "zlib"},
		runs: [to_entries[] | .key as $name | .value | to_entries[] | {contender: $name,
			repeat: (.key + 1), figures: {($column): .value},
			samples: {latency_ms: [1, .value]}}]}}}' >out/results.json
}

# change JQ-FILTER: of the results.
change() {
	jq "$1" out/results.json >changed.json
	mv changed.json out/results.json
}

python() {
	PYTHONPATH=$ROOT/scripts /usr/bin/python3 -B -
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
	grep -E '^bare +10.0 \(9.00–30.0\) +what was not fsynced$' <<<"$output"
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
	change '.workloads.sqlite.machine.host_stolen_percent = "40"'
	bench --report | grep 'Do not trust.* 40%'
	grep 'Do not trust.* 40%' out/report.md
}

@test "being ahead of every peer means ahead of the best one" {
	results latency mean_ms '{bare: [30], "bare-bfq": [80], "bare-depth1": [40],
		writecache: [16], bcache: [25], ordered: [20]}'
	bench --report | grep -E 'the best peer, mean +1.25 +< 1 +MISSED$'
}

@test "a mode's worst step is held against the same step on the bare disk" {
	results ci run_s '{bare: [70], ordered: [30]}'
	change '.workloads.ci.runs[].figures += {clone_s: 1, install_s: 9, layer_s: 30, compile_s: 2,
		test_s: 9, archive_s: 1, delete_s: 1} |
		.workloads.ci.runs[1].figures += {layer_s: 3, compile_s: 3}'
	run bench --report
	grep -E 'ordered ÷ bare, worst step +1.50 +≤ 1.05 +MISSED$' <<<"$output"
	grep -E '^ordered .* the last 5 s' <<<"$output"
}

@test "the correction for emulation shortens neither the waits nor the disk's work" {
	run python <<-'EOF'
		from benchmark.workloads.ci import correct_for_emulation
		runs = [{"contender": name, "figures": {"run_s": 40, **figures}} for name, figures in {
		    "ramdisk": {"waiting_percent": 0, "disk_busy_s": 0, "slowdown": 10},
		    "bare": {"waiting_percent": 50, "disk_busy_s": 21},
		    "ordered": {"waiting_percent": 0, "disk_busy_s": 7}}.items()]
		correct_for_emulation({"runs": runs})
		print(*(run["figures"]["corrected_s"] for run in runs))
	EOF
	[[ $output == '4.0 22.0 7' ]]
}

@test "a trial that fails or hangs costs only itself" {
	mkdir 1 2-fails 3 4-hangs 5
	cat >guest <<-'EOF'
		for trial in [1-5]*; do
		mkdir "$trial/claimed" 2>/dev/null || continue
		: >"$trial/claimed/$1"
		case $trial in *fails) exit 1 ;; *hangs) exec sleep 100 ;; esac
		: >"$trial/done"
		done
	EOF
	run python <<-'EOF'
		from pathlib import Path
		from benchmark.guests import Guests
		trials = {path: path.name for path in sorted(Path().glob("[1-5]*"))}
		print(Guests("t", ["sh", "guest"], trials, 3).run(1))
		print(Guests("t", ["false"], {Path("6"): "6"}, 3).run(1))
	EOF
	[[ $output == *"['a guest failed while running 2-fails', 'a guest timed out while running 4-"* ]]
	[[ $output == *"['a guest failed after 0 trials']" ]]
	[[ $(echo */done) == '1/done 3/done 5/done' ]]
}

# section TITLE PAGE
section() {
	sed -n "/^## $1/,/^## /p" "$2"
}

@test "publishing sorts the figures into gains and costs, in the manual and the README" {
	mkdir -p project/{scripts,docs}
	cp -r "$ROOT"/scripts/{bench,benchmark} project/scripts/
	cp "$ROOT/README.md" project/
	cp "$ROOT/docs/benchmarks.md" project/docs/
	results scan write_mib_s '{bare: [100], strict: [95], ordered: [50]}'
	ROOT=project bench --publish
	results ci run_s '{bare: [60], ordered: [20]}'
	change '.workloads.ci.machine.failures = "a guest failed"'
	ROOT=project bench --publish

	local page=project/docs/benchmarks.md
	section 'Where it gains' $page | grep -E '^\| CI jobs.*ordered. \| 60.0 s \| 20.0 s \|$'
	section 'Where it costs' $page | grep -E 'ordered. \| 100 MiB/s \| 50.0 MiB/s \|$'
	section 'Where it is level' $page | grep -E 'strict. \| 100 MiB/s \| 95.0 MiB/s \|$'
	[[ $(grep -c '| 60.0 s | 20.0 s |' project/README.md) == 1 ]]
	grep -F 'a \<b\>disk\</b\>' project/README.md
	grep 'incomplete: a guest failed' project/README.md
	[[ $(cat $page project/docs/benchmarks/README.md) != *MISSED* ]]
	for page in README.md docs/benchmarks.md; do
		diff <(sed '/^<!-- From/,/^<!-- End/d' "project/$page") \
			<(sed '/^<!-- From/,/^<!-- End/d' "$ROOT/$page")
	done
}

@test "publishing replaces a whole workload, and keeps the others" {
	cp "$ROOT/docs/benchmarks.md" page.md
	results sqlite run_s '{bare: [10], ordered: [2]}'
	bench --publish page.md
	results latency p99_ms '{bare: [30], strict: [15]}'
	bench --publish page.md
	results sqlite run_s '{ordered: [3]}'
	bench --publish page.md
	[[ $(section SQLite page/README.md | grep -Eo '^\| [a-z]+ \| [0-9.]+') == '| ordered | 3.00' ]]
	grep -F '| 30.0 ms | 15.0 ms |' page.md
	[[ -s page/latency.svg && -s page/sqlite.svg ]]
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
	refused "'nonesuch' is not one of ci," --only nonesuch
	refused "no chosen workload has the contender linear" --only sqlite --contenders bare,linear
	refused "'0' is not a number" --repeats 0
	refused "cannot open missing" --disk missing
	echo data >file
	refused "file is not a block device" --disk file --confirm file
	[[ $(<file) == data ]]
}
