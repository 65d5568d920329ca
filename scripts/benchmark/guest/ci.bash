# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2153,SC2154 # the capitals come from a trial's settings
#
# The loads of ../workloads/ci.py.

# shellcheck source=scripts/benchmark/ci/job.bash
. "${BASH_SOURCE[0]%/*}/../ci/job.bash"
CI_INPUT=/tmp/inputs

# warm_up STEP...: a program's first start fetches it from the host, and has it translated.
warm_up() {
	local step

	[[ ! -e /tmp/warm ]] || return 0
	"mount_new_$FILESYSTEM" "$FAST" "$LOG_MIB"
	ci_prepare /mnt
	for step; do
		ci_step "$step" /mnt 0
	done
	[[ ! -d /mnt/job0 ]] || ci_step delete /mnt 0
	umount /mnt
	prepare_disks
	: >/tmp/warm
}

# timed_step STEP JOB...
timed_step() {
	local idle_before

	read_idle
	idle_before=$IDLE_US
	start_clock
	LD_PRELOAD=${PRELOAD-} ci_step "$1" /mnt "${@:2}"
	note_clock "$1_us"
	read_idle
	note "$1.waiting_us" $((IDLE_US - idle_before))
}

# A ccache that misses would make this another workload.
check_ccache() {
	local misses

	misses=$(CCACHE_DIR=/mnt/ccache ccache --print-stats | sed -n 's/^cache_miss\t//p')
	((misses == CI_JOBS)) || { echo "ccache missed $misses times, not $CI_JOBS" >&2; return 1; }
}

load_ci() {
	local step jobs

	mapfile -t jobs < <(seq "$CI_JOBS")
	warm_up "${CI_STEPS[@]}"
	assemble_filesystem
	ci_prepare /mnt
	settle
	for step in "${CI_STEPS[@]}"; do
		timed_step "$step" "${jobs[@]}"
	done
	check_ccache
	finish
	dismantle
}

load_compile() {
	warm_up clone install optimise
	assemble_filesystem
	ci_step clone /mnt 1
	ci_step install /mnt 1
	settle
	timed_step optimise 1
	finish
	dismantle
}

load_dying() {
	local round file

	assemble_filesystem
	start_clock
	for ((round = 0; round < ROUNDS; round++)); do
		for file in a b c; do
			dd if=/dev/zero of="/mnt/$file" bs=1M count=8 conv=fsync status=none
		done
		rm /mnt/{a,b,c}
	done
	note_clock run_us
	# ext4 sends discards after its next commit, and drops those that an unmount overtakes.
	sync -f /mnt
	nap 0.5
	finish
	dismantle
}
