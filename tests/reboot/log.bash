# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# The host's side of the power cuts under SQLite. log-guest.bash has the guest's.

bats_require_minimum_version 1.5.0

PATH=$PATH:/usr/sbin:/sbin
VM=$BATS_TEST_DIRNAME/../../scripts/vm

setup() {
	WORK=$BATS_TEST_TMPDIR
	VM_OPTIONS=()
	mkdir "$WORK/root"
	sqlite3 "$WORK/root/db" 'create table rows(n integer primary key, data)' \
		'create table total(n)' 'insert into total values (0)'
}

# guest_command SCRIPT [VM-OPTION]...: sets COMMAND.
guest_command() {
	COMMAND=("$VM" --kernel "${TEST_KERNEL:-6.1}" --share "$WORK" --env "WORK=$WORK" "${@:2}"
		-- bash -c ". ${BATS_TEST_DIRNAME@Q}/log-guest.bash; $1")
}

# guest SCRIPT [VM-OPTION]...
guest() {
	guest_command "$1" "${VM_OPTIONS[@]}" "${@:2}"
	"${COMMAND[@]}"
}

# make_filesystem NAME ext4|xfs|btrfs MIB: NAME.img, with an empty database and room after it.
make_filesystem() {
	local image=$WORK/$1.img

	truncate -s "$3M" "$image"
	case $2 in
	ext4) mkfs.ext4 -q -b 4096 -E lazy_itable_init=0 -d "$WORK/root" "$image" ;;
	btrfs) mkfs.btrfs -q --rootdir "$WORK/root" "$image" ;;
	xfs)
		printf '%s\n' none '0 0' 'd--755 0 0' "db ---644 0 0 $WORK/root/db" '$' >"$WORK/proto"
		mkfs.xfs -q -p "$WORK/proto" "$image"
		;;
	esac
	truncate -s "$(($3 + 64))M" "$image"
	echo "$2" >"$WORK/$1.type"
}

check_filesystem() {
	case $(<"$WORK/$1.type") in
	ext4) e2fsck -fn "$WORK/$1.img" ;;
	xfs) xfs_repair -fn "$WORK/$1.img" ;;
	btrfs) btrfs check --check-data-csum "$WORK/$1.img" ;;
	esac
}

# check_volume NAME MILLISECONDS: filesystem and database are whole, and hold every commit
# that was acknowledged more than so long before the cut. For 0, every one.
check_volume() {
	local found age

	check_filesystem "$1"
	mapfile -t found <"$WORK/$1.found"
	echo "$1: found ${found[*]}; the last acknowledged was $(tail -n 1 "$WORK/$1.acks")"
	[[ ${found[0]} == ok && ${found[1]} == "${found[2]}" ]]
	# Commits go on for a moment after the guest has noted the time of the cut.
	age=$(awk -v kept="${found[1]}" -v cut="$(<"$WORK/cut")" '
		$1 > kept && !lost { lost = $2 }
		$2 > cut { cut = $2 }
		END { if (lost) print cut - lost }' "$WORK/$1.acks")
	[[ -n $age ]] || return 0
	echo "# $1 lost the last $age ms" >&3
	(($2 > 0 && age <= $2))
}

# inspected FILTER ORIGIN [OPTION]...: does jq's FILTER hold for what inspect says?
inspected() {
	ramcachectl inspect --json "${@:2}" | tee /dev/stderr | jq -e "$1" >/dev/null
}
