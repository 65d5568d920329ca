# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2016,SC2034
#
# For the tests of the commands that read traces.

bats_require_minimum_version 1.5.0

FIXTURES=$BATS_TEST_DIRNAME/../fixtures/traces
PATH=$BATS_TEST_DIRNAME/../../build:$BATS_TEST_DIRNAME/../../build/tests:$PATH

setup() {
	cd "$BATS_TEST_TMPDIR" || return
}

analyze() {
	ramcachectl analyze --json "$@" >report.json
}

simulate() {
	ramcachectl simulate --json "$@" >report.json
}

# expect CONDITION...: each is a jq expression that must hold of the last report.
expect() {
	local condition program='def near($want; $by): . != null and (. - $want | fabs) <= $by;
		def noted($text): any(.notes[]; contains($text));
		def counts: [.reads, .writes, .read_bytes, .write_bytes, .flushes];
		. as $report | empty'

	for condition; do
		program+=", if \$report | ($condition) then empty else $(quoted "$condition") end"
	done
	jq -r "$program" report.json >failed || return
	[[ -s report.json && ! -s failed ]] && return
	sed 's/^/does not hold: /' failed
	jq -c 'del(.timeline, .compared_with.timeline)' report.json
	return 1
}

# refused FILE TEXT: both commands fail, and say TEXT.
refused() {
	local command

	for command in analyze simulate; do
		run -1 "$command" "$1"
		# shellcheck disable=SC2154 # run sets it
		[[ $output == *"$2"* ]] || return
	done
}

quoted() {
	local text=${1//\\/\\\\}

	text=${text//[$'\n\t']/ }
	echo "\"${text//\"/\\\"}\""
}

# made PROGRAM: blkparse text from awk, where q(SECONDS, RWBS, SECTOR, SECTORS) queues a
# request, and io(the same, LATENCY) also completes it.
made() {
	awk 'function event(time, action, rwbs, sector, sectors) {
		printf "8,0 0 %d %.9f 1 %s %s %s[0]\n", ++serial, time, action, rwbs,
			sectors ? sprintf("%.0f + %d ", sector, sectors) : ""
	}
	function q(time, rwbs, sector, sectors) { event(time, "Q", rwbs, sector, sectors) }
	function io(time, rwbs, sector, sectors, latency) {
		q(time, rwbs, sector, sectors)
		event(time + latency, "C", rwbs, sector, sectors)
	}
	function scatter(n, blocks) { return n * 7919 % blocks * 8 }
	BEGIN { '"$1"' }'
}
