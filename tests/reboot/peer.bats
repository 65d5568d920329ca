#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# The log in another machine: an nbd server on the host, or the kernel's NVMe/TCP
# target in a second guest. Either way the peer's memory is the file peer.img, so that
# it can be made stale or empty, and the network is a Unix socket that leads nowhere else.

load log

VOLUME_MIB=64
# The time to notice and drain: less than any transport's own.
DEGRADED_WITHIN=20

teardown() {
	[[ -z ${GUEST_PID-} ]] || kill "$GUEST_PID" 2>/dev/null || true
	peer_dies
	wait
}

### What can happen to the peer

start_nbd_peer() {
	nbdkit --exit-with-parent --unix "$WORK/socket" --pidfile "$WORK/peer.pid" --filter=fua \
		file "$WORK/peer.img" fuamode=discard 3>&- &
	wait_for_file "$WORK/peer.pid" $!
}

start_nvme_peer() {
	guest_command 'serve_nvme /dev/vda' --no-load --mem 512M --cpus 1 --disk "$WORK/peer.img" \
		--qemu -pidfile --qemu "$WORK/peer.pid" --qemu -device --qemu virtio-net-pci,netdev=link,mac=52:54:00:00:00:02 \
		--qemu -netdev --qemu "stream,id=link,server=on,addr.type=unix,addr.path=$WORK/socket"
	"${COMMAND[@]}" &>"$WORK/peer.output" 3>&- &
	wait_for_file "$WORK/peer.ready" $!
}

# wait_for_file FILE PROCESS
wait_for_file() {
	until [[ -e $1 ]]; do
		kill -0 "$2"
		sleep 0.05
	done
}

peer_starts() {
	"start_${TRANSPORT}_peer"
	PEER_JOB=$!
}

peer_dies() {
	[[ -s $WORK/peer.pid ]] || return 0
	kill -KILL "$(<"$WORK/peer.pid")" || true
	wait "$PEER_JOB" || true
	rm -f "$WORK/peer.pid" "$WORK/peer.ready" "$WORK/socket"
}

peer_hangs() {
	kill -STOP "$(<"$WORK/peer.pid")"
}

# peer_holds FILE
peer_holds() {
	dd if="$WORK/$1" of="$WORK/peer.img" bs=1M conv=notrunc status=none
}

remember_log() { cp "$WORK/peer.img" "$WORK/stale.img"; }
peer_is_stale() { peer_holds stale.img; }
peer_is_empty() { peer_holds empty.img; }
peer_is_current() { peer_holds current.img; }

### The guest

# use_peer nbd|nvme
use_peer() {
	local network="stream,id=link,server=off,addr.type=unix,addr.path=$WORK/socket"

	TRANSPORT=$1
	[[ $1 == nvme ]] ||
		network="user,id=link,restrict=on,guestfwd=tcp:10.0.2.100:10809-cmd:socat - UNIX:$WORK/socket"
	make_filesystem db ext4 $VOLUME_MIB
	truncate -s 16M "$WORK/peer.img" "$WORK/empty.img"
	VM_OPTIONS=(--disk "volatile:$WORK/db.img" --env "TRANSPORT=$1"
		--env VOLUME_SECTORS=$((VOLUME_MIB * 2048))
		--qemu -netdev --qemu "$network" --qemu -device --qemu 'virtio-net-pci,netdev=link')
	peer_starts
}

# As guest, and do to the peer what it asks.
guest_with_peer() {
	guest_command "$1" "${VM_OPTIONS[@]}" "${@:2}"
	"${COMMAND[@]}" 3>&- &
	GUEST_PID=$!
	while kill -0 $GUEST_PID 2>/dev/null; do
		if [[ -e $WORK/request ]]; then
			"$(<"$WORK/request")"
			rm "$WORK/request"
		fi
		sleep 0.05
	done
	wait $GUEST_PID
	GUEST_PID=
}

### The scenarios

guest_dies() {
	use_peer "$1"
	guest_with_peer 'start_with_peer; cut_power' --expect-cut
	cp "$WORK/peer.img" "$WORK/current.img"
	inspected '.result == "replayable" and .log.commits > 0' "$WORK/db.img" --log "$WORK/peer.img"
	guest_with_peer "connect_log
		refuses_peer peer_is_empty 'the log is empty'
		refuses_peer peer_is_stale 'the log is stale'
		ask_host peer_is_current
		recover_with_peer"
	check_volume db 0
}

# peer_fails nbd|nvme FAULT CAUSE: afterwards it is back with all that it had, which is stale.
peer_fails() {
	use_peer "$1"
	guest_with_peer "outlive_peer $2 $DEGRADED_WITHIN ${*:4}" --expect-cut
	grep -E "ramcache: .*($3).*going on as strict" "$WORK/dmesg"
	inspected '.result == "clean"' "$WORK/db.img"
	peer_dies
	[[ $2 != peer_is_empty ]] || peer_is_empty
	peer_starts
	guest_with_peer 'connect_log; recover_with_peer; refute kernel_logged replayed'
	check_volume db 0
}

# bats test_tags=slow
@test "nbd: the guest dies; an empty or stale peer is refused, and the real one has every commit" {
	guest_dies nbd
}

@test "NVMe/TCP: the guest dies; an empty or stale peer is refused, and the real one has every commit" {
	guest_dies nvme
}

# bats test_tags=slow
@test "nbd: the peer hangs, the guest degrades and loses nothing, and the old log is never replayed" {
	peer_fails nbd peer_hangs 'missed its deadline'
}

# bats test_tags=slow
@test "nbd: the peer dies" {
	peer_fails nbd peer_dies 'log failed|missed its deadline'
}

# bats test_tags=slow
@test "nbd: the peer dies under ordered" {
	peer_fails nbd peer_dies 'log failed|missed its deadline' durability ordered
}

# bats test_tags=slow
@test "nbd: the peer turns empty" {
	peer_fails nbd peer_is_empty 'log is empty'
}

# bats test_tags=slow
@test "nbd: the peer turns stale" {
	peer_fails nbd peer_is_stale 'log is stale'
}

# bats test_tags=slow
@test "NVMe/TCP: the peer dies" {
	peer_fails nvme peer_dies 'missed its deadline'
}

# bats test_tags=slow
@test "NVMe/TCP: the peer hangs" {
	peer_fails nvme peer_hangs 'missed its deadline'
}

# bats test_tags=slow
@test "NVMe/TCP: the peer turns empty" {
	peer_fails nvme peer_is_empty 'log is empty'
}

# bats test_tags=slow
@test "NVMe/TCP: the peer turns stale" {
	peer_fails nvme peer_is_stale 'log is stale'
}
