# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# The guest's side of the tests that load log.bash. $WORK is a folder of the host's,
# where what was acknowledged outlives a power cut.

set -euo pipefail
# shellcheck source=tests/guest/helpers.bash
. "${BASH_SOURCE[0]%/*}/../guest/helpers.bash"

SQL_NOW_MS="cast((julianday() - 2440587.5) * 86400000 as integer)"

### SQLite on a cache

# activate NAME ORIGIN SECTORS [KEY VALUE]...
activate() {
	dmsetup create "$1" --table "0 $3 ramcache $2 64M $(($# - 3)) ${*:4}"
}

mount_volume() {
	mkdir -p "/mnt/$1"
	mount "/dev/mapper/$1" "/mnt/$1"
}

# start_writer NAME: commit without end. Each commit then adds its number and the time
# to NAME.acks. Below "extra", SQLite can lose its last commit on a bare disk too.
start_writer() {
	local transaction="begin; insert into rows(data) values (randomblob(abs(random() % 9000)));
		update total set n = n + 1; commit; select n, $SQL_NOW_MS from total;"

	: >"$WORK/$1.acks"
	{
		echo 'pragma synchronous = extra;'
		yes "$transaction"
	} | sqlite3 -bail -separator ' ' "/mnt/$1/db" >>"$WORK/$1.acks" &
}

# count_acks NAME: sets ACKS.
count_acks() {
	local lines

	mapfile lines <"$WORK/$1.acks"
	ACKS=${#lines[@]}
}

has_acks() {
	count_acks "$1" && ((ACKS >= $2))
}

# wait_for_commits NAME COUNT: so many more than now.
wait_for_commits() {
	count_acks "$1"
	wait_for 200 has_acks "$1" $((ACKS + $2))
}

cut_power() {
	read_clock
	echo "$NOW_MS" >"$WORK/cut"
	exec power-cut
}

# examine NAME: leave what the database says of itself in NAME.found, and remove the cache.
examine() {
	mount_volume "$1"
	sqlite3 "/mnt/$1/db" 'pragma integrity_check' 'select n from total' \
		'select count(*) from rows' >"$WORK/$1.found"
	umount "/mnt/$1"
	dmsetup remove --retry "$1"
}

### Several volumes at once. Each line of $WORK/volumes has the arguments of activate.

# for_each_volume FUNCTION
for_each_volume() {
	local lines line words

	mapfile -t lines <"$WORK/volumes"
	for line in "${lines[@]}"; do
		read -ra words <<<"$line"
		"$1" "${words[@]}"
	done
}

start_volume() {
	activate "$@"
	mount_volume "$1"
	start_writer "$1"
}

await_volume() {
	wait_for 200 has_acks "$1" 20
	CACHE=$1 assert_status state = ok
}

# Deep random reads straight from the disk, and more writes through the cache than it takes.
saturate_volume() {
	fio --output=/dev/null --ioengine=libaio --direct=1 --time_based --runtime=1h \
		--name=reads --filename="$2" --rw=randread --iodepth=32 \
		--name=writes --filename="/mnt/$1/load" --size=512M --rw=randwrite --bs=64k --iodepth=4 &
	CACHE=$1 PATIENCE=200 wait_status throttled -gt 0
}

# write_and_cut SECONDS [FUNCTION]: FUNCTION is applied to each volume before the time starts.
write_and_cut() {
	for_each_volume start_volume
	for_each_volume await_volume
	for_each_volume "${2:-:}"
	nap "$1"
	cut_power
}

recover_volume() {
	activate "$@"
	examine "$1"
}

### A log in a peer. $TRANSPORT is nbd or nvme.

PEER=10.0.2.100

bring_up_network() {
	modprobe virtio_net
	/.boot/bin/ip address add "$1/24" dev eth0
	/.boot/bin/ip link set eth0 up
}

# The peer's side of NVMe/TCP, as in docs/remote-log.md.
serve_nvme() {
	local nvmet=/sys/kernel/config/nvmet

	bring_up_network $PEER
	modprobe nvmet-tcp
	mount -t configfs none /sys/kernel/config
	mkdir $nvmet/subsystems/log $nvmet/subsystems/log/namespaces/1 $nvmet/ports/1
	echo 1 >$nvmet/subsystems/log/attr_allow_any_host
	echo 1 >$nvmet/subsystems/log/attr_serial
	echo -n "$1" >$nvmet/subsystems/log/namespaces/1/device_path
	echo 8d3c0c5e-52b1-4d0a-9a53-0c7e7d1f6a01 >$nvmet/subsystems/log/namespaces/1/device_uuid
	echo 1 >$nvmet/subsystems/log/namespaces/1/enable
	echo tcp >$nvmet/ports/1/addr_trtype
	echo ipv4 >$nvmet/ports/1/addr_adrfam
	echo $PEER >$nvmet/ports/1/addr_traddr
	echo 4420 >$nvmet/ports/1/addr_trsvcid
	ln -s $nvmet/subsystems/log $nvmet/ports/1/subsystems/
	: >"$WORK/peer.ready"
	sleep infinity
}

# Sets LOG.
connect_log() {
	bring_up_network 10.0.2.15
	if [[ $TRANSPORT == nbd ]]; then
		LOG=/dev/nbd0
		modprobe nbd nbds_max=1
		nbd-client $PEER "$LOG" -name log
	else
		LOG=/dev/nvme0n1
		modprobe nvme-tcp
		nvme connect --transport tcp --traddr $PEER --trsvcid 4420 --nqn log \
			--keep-alive-tmo 60 --reconnect-delay 1
	fi
	wait_for 60 test -b "$LOG"
}

# ask_host FUNCTION: have the test call one of its functions.
ask_host() {
	echo "$1" >"$WORK/request.new"
	mv "$WORK/request.new" "$WORK/request"
	wait_for 200 test ! -e "$WORK/request"
}

# start_with_peer [KEY VALUE]...
start_with_peer() {
	connect_log
	ramcachectl format /dev/vda --size "${VOLUME_SECTORS}s" --log "$LOG"
	activate db /dev/vda "$VOLUME_SECTORS" log "$LOG" "$@"
	ask_host remember_log
	# A new generation begins, so what the host remembers is stale.
	dmsetup suspend db
	dmsetup resume db
	mount_volume db
	start_writer db
	await_volume db
}

# outlive_peer FAULT SECONDS [KEY VALUE]...: it must be noticed in time, and commits go on.
outlive_peer() {
	start_with_peer "${@:3}"
	CACHE=db message log_timeout 3
	ask_host "$1"
	CACHE=db PATIENCE=$2 wait_status state = degraded durability = strict
	/.boot/bin/dmesg >"$WORK/dmesg"
	wait_for_commits db 10
	cut_power
}

# refuses_peer FAULT CAUSE
refuses_peer() {
	local disk

	ask_host "$1"
	refute activate db /dev/vda "$VOLUME_SECTORS" log "$LOG"
	kernel_logged "$2" || fail "the kernel did not say: $2"
	for disk in /dev/vda "$LOG"; do
		read_counters "$disk"
		assert 'WRITES == 0'
	done
}

recover_with_peer() {
	recover_volume db /dev/vda "$VOLUME_SECTORS" log "$LOG"
}

### A cut while an ordered cache drains, having lost its log

is_torn() {
	[[ $(ramcachectl inspect /dev/vda) == *' torn'* ]]
}

# Writes of data take a minute, so that the cut comes during the drain. Flushes and the stamp do not.
tear_and_cut() {
	sectors_of /dev/vda
	make_dm data "0 $VOLUME_SECTORS linear /dev/vda 0"
	make_dm origin "0 $VOLUME_SECTORS linear /dev/mapper/data 0
		$VOLUME_SECTORS $((SECTORS - VOLUME_SECTORS)) linear /dev/vda $VOLUME_SECTORS"
	sectors_of /dev/vdb
	make_dm log "0 $SECTORS linear /dev/vdb 0"
	activate db /dev/mapper/origin "$VOLUME_SECTORS" log /dev/mapper/log durability ordered \
		commit_interval 3600
	reload_dm data "0 $VOLUME_SECTORS delay /dev/vda 0 0 /dev/vda 0 60000 /dev/vda 0 0"
	blockio /dev/mapper/db write 1M 64K 1 flush
	dmsetup wipe_table log
	wait_for 50 is_torn
	cut_power
}

refuses_torn() {
	refute activate db /dev/vda "$VOLUME_SECTORS" log /dev/vdb
	refute activate db /dev/vda "$VOLUME_SECTORS"
	kernel_logged 'origin is torn.*origin is torn'
	read_counters /dev/vda
	assert 'WRITES == 0'
}
