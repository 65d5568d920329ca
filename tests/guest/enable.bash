# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034,SC2154 # shared with helpers.bash
#
# Helpers for the tests of enable and disable. Load "helpers" and "ctl" first.
# The machine has two disks, whose power can be cut, and a filesystem on /mnt/build.

DATA=/dev/mapper/data SPARE=/dev/mapper/spare BUILD=/mnt/build
declare -gA WIRES=()

# wire NAME LETTER SECTORS: /dev/mapper/NAME, on a virtual disk.
wire() {
	WIRES[$1]="0 $3 linear /dev/vd$2 0"
	if [[ -e /dev/mapper/$1 ]]; then
		reload_dm "$1" "${WIRES[$1]}"
	else
		make_virtio "$2"
		make_dm "$1" "${WIRES[$1]}"
	fi
}

# make_machine [DATA_SECTORS]
make_machine() {
	wire data a "${1:-131072}"
	wire spare b 65536
	write_etc ramcachetab '# caches'
	mkdir -p "$BUILD"
	defer rm -rf /run/ramcache
	defer take_down
	SEED=0
}

# put_in_fstab SOURCE: mounts it, and remembers how the machine looks.
put_in_fstab() {
	write_etc fstab '# filesystems' "  $1	$BUILD  auto  noatime 0 2"
	mount "$BUILD"
	BEFORE=$(describe_machine)
}

# Or the kernel would zero the inode tables, at a random time after each mount.
make_ext4() {
	mkfs.ext4 -q -E lazy_itable_init=0 "$@"
}

# make_disk MKFS-COMMAND...
make_disk() {
	make_machine "${DATA_SECTORS-}"
	"$@" "$DATA"
	put_in_fstab "$DATA"
	CACHE=build
}

# The volume vg/lv, of 32 MiB, in a group with room.
make_group() {
	export LVM_SYSTEM_DIR=$BATS_TEST_TMPDIR
	cat >"$LVM_SYSTEM_DIR/lvm.conf" <<-END
		devices { filter = ["a|^$DATA\$|", "a|^$SPARE\$|", "r|.|"] obtain_device_list_from_udev = 0 }
		activation { udev_sync = 0 udev_rules = 0 monitoring = 0 polling_interval = 1 }
		global { use_lvmpolld = 0 notify_dbus = 0 }
		backup { backup = 0 archive = 0 }
	END
	make_machine 262144
	vgcreate -q vg "$DATA"
	lvcreate -qy -L 32M -n lv -Zn -Wn vg
	make_ext4 /dev/vg/lv
	HAS_LVM=1 CACHE=vg-lv
	put_in_fstab /dev/vg/lv
}

describe_machine() {
	cat /etc/fstab /etc/ramcachetab
	dmsetup table
	grep "$BUILD" /proc/mounts
	[[ -z ${HAS_LVM-} ]] || lvs -o lv_name,lv_attr,lv_tags vg
	blkid -p -s TYPE "$DATA" "$SPARE" || true
}

machine_is_as_before() {
	diff <(echo "$BEFORE") <(describe_machine)
	[[ $(ramcachectl udev-probe "$SPARE") != *RAMCACHE* ]]
}

# Removes all that stands on the two disks.
take_down() {
	local name

	unmount "$BUILD"
	for _ in 1 2 3; do
		for name in $(dmsetup info -c --noheadings -o name -S 'open=0'); do
			[[ -v WIRES[$name] ]] || dmsetup remove "$name"
		done
	done
	rm -rf /dev/vg
}

# From now on nothing reaches the disks, until all that the machine knew is gone.
cut_power() {
	local name

	for name in "${!WIRES[@]}"; do
		dmsetup reload "$name" --table "${WIRES[$name]/linear/flakey} 0 1 1 drop_writes"
	done
	# Neither disk may take a write once the other has dropped one.
	dmsetup suspend --nolockfs "${!WIRES[@]}"
	dmsetup resume "${!WIRES[@]}"
	take_down
	for name in "${!WIRES[@]}"; do
		reload_dm "$name" "${WIRES[$name]}"
	done
	rm -rf /run/ramcache
}

boot() {
	[[ -z ${HAS_LVM-} ]] || vgchange -qaay vg
	ramcachectl start && mount "$BUILD"
}

# Writes a file, and syncs it.
write_file() {
	truncate -s 256K "$BUILD/$((++SEED))"
	blockio "$BUILD/$SEED" write 0 256K "$SEED" flush
	sync "$BUILD"
}

# The same, for one that only the log then holds.
write_to_log() {
	write_file
	assert_status dirty_bytes -ge $((256 * KiB)) logged_bytes -ge $((256 * KiB))
}

check_files() {
	local seed

	for ((seed = 1; seed <= SEED; seed++)); do
		blockio "$BUILD/$seed" check 0 256K "$seed"
	done
}

lose_module() {
	rmmod dm-ramcache
	mv /etc/modprobe.d/dm-ramcache.conf "$BATS_TEST_TMPDIR"
	defer modprobe dm-ramcache
	defer mv "$BATS_TEST_TMPDIR/dm-ramcache.conf" /etc/modprobe.d
}

# killed_at CALL NUMBER ARGUMENT...: false if ramcachectl ended before that system call.
killed_at() {
	local status=0

	strace -qq -o /dev/null -e "trace=$1" -e "inject=$1:signal=KILL:when=$2" \
		ramcachectl "${@:3}" >/dev/null || status=$?
	((status == 137)) || { ((status == 0)) || exit 1; return 1; }
	# What it had started goes on.
	while pidof lvm mount umount >/dev/null; do nap 0.1; done
}

# survives_kills CALL STEP OPTION...: kill enable, and then disable, at every STEPth CALL.
# Then finish by repeating it, with and without a power cut first.
survives_kills() {
	local number enabling=1 disabling=1

	for ((number = 1; enabling || disabling; number += $2)); do
		echo "at $1 $number"
		killed_at "$1" "$number" enable "$BUILD" "${@:3}" || enabling=0
		((number / $2 % 2)) || { cut_power && boot && write_file; }
		ramcachectl enable "$BUILD" "${@:3}" >/dev/null
		ramcachectl set "$CACHE" write_through=off
		write_to_log
		killed_at "$1" "$number" disable "$BUILD" || disabling=0
		((number / $2 % 2)) || { cut_power && boot && write_file; }
		ramcachectl disable "$BUILD"
		mountpoint -q "$BUILD" || mount "$BUILD"
		check_files
		rm "$BUILD"/[0-9]*
		SEED=0
		machine_is_as_before
	done
	((number > 3 * $2))
}
