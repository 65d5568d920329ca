# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154 # the capitals come from a trial's settings
#
# Usage, in a guest: bash main.bash DIR NAME
#
# Run the trials in DIR/trials that no other guest has claimed. Each is a folder
# that holds its "settings", and receives fio's reports, "notes" and "done".
# Its "claimed" folder gets a file with this guest's NAME.

set -euo pipefail
shopt -s inherit_errexit nullglob
[[ -d /.boot ]] || {
	echo "this destroys disks, and runs only in a guest of scripts/bench" >&2
	exit 1
}
# shellcheck source=scripts/benchmark/guest/devices.bash
. "${0%/*}/devices.bash"
# shellcheck source=scripts/benchmark/guest/measure.bash
. "${0%/*}/measure.bash"
# shellcheck source=scripts/benchmark/guest/loads.bash
. "${0%/*}/loads.bash"
# shellcheck source=scripts/benchmark/guest/mixes.bash
. "${0%/*}/mixes.bash"
# shellcheck source=scripts/benchmark/guest/ci.bash
. "${0%/*}/ci.bash"

# Results stay in RAM until the trial is over, as the host's folder is slow.
run_trial() (
	# shellcheck source=/dev/null
	. "$1/settings"
	rm -rf /tmp/trial
	mkdir /tmp/trial
	cd /tmp/trial
	prepare_disks
	"load_$LOAD"
	cp ./* "$1/"
	: >"$1/done"
)

trap '(($? == 0)) || dmesg | tail -n 10 >&2' EXIT
cp -r "$1/inputs" /tmp/inputs
# The first start of a program fetches it from the host.
fio --version >/dev/null
for trial in "$1"/trials/*; do
	[[ ! -d $trial/claimed ]] || continue
	mkdir "$trial/claimed" 2>/dev/null || continue
	: >"$trial/claimed/$2"
	run_trial "$trial"
done
