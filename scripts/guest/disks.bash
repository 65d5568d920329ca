# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034,SC2154 # the variables are those of scripts/vm
#
# The --disk option of scripts/vm.

TIMING_LIBRARY=build/timed-disks.so

# The lines of TIMED_DISKS; see timed-disks.c.
timed_disks=()

# serve SOCKET NBDKIT-ARGUMENT...
serve() {
	local socket=$1

	nbdkit --exit-with-parent --unix "$socket" --pidfile "$socket.pid" "${@:2}" &
	servers+=($!)
	until [[ -s $socket.pid ]]; do
		kill -0 $! 2>/dev/null || die "nbdkit did not start"
		sleep 0.02
	done
}

# add_disk ID SPEC
add_disk() {
	local id=$1 source=${2%%,*} model=plain socket=$work/$1.sock backend
	local properties=${2#"$source"}
	local -A ms=([access]=0 [discard]=0)

	if [[ $source =~ ^(hdd|hdd-cache|array|cloud|ssd|nvme|volatile|nbd):(.*) ]]; then
		model=${BASH_REMATCH[1]} source=${BASH_REMATCH[2]}
	fi
	while [[ ! $model =~ plain|volatile|nbd && $properties =~ ,(access|discard)_ms=([0-9]+) ]]; do
		ms[${BASH_REMATCH[1]}]=${BASH_REMATCH[2]}
		properties=${properties/"${BASH_REMATCH[0]}"/}
	done
	if [[ $source =~ ^[0-9]+[KMGT]?$ ]]; then
		truncate -s "$source" "$work/$id.img"
		source=$work/$id.img
	fi
	[[ -f $source || -S $source ]] || die "--disk $2: $source is neither a size nor an image"

	backend="driver=nbd,server.type=unix,server.path=$socket"
	case $model in
	# The guest's power cuts do not touch the host, so it need not sync.
	plain) backend="format=raw,cache=unsafe,file.filename=$source" ;;
	volatile)
		serve "$socket" --filter=cache file "file=$source" cache=writeback \
			cache-min-block-size=4096
		;;
	nbd) backend=${backend%"$socket"}$source ;;
	*)
		backend="format=raw,aio=threads,file.filename=$source"
		# A disk does not join the requests in its queue, and end them together.
		properties+=,request-merging=off
		timed_disks+=("$model ${ms[access]} ${ms[discard]} $source")
		;;
	esac
	qemu+=(-drive "if=none,id=$id,discard=unmap,werror=report,$backend"
		-device "virtio-blk-pci,drive=$id,serial=$id$properties")
}

# Sets launcher, the words that go before QEMU's command.
add_timing() {
	((${#timed_disks[@]})) || return 0
	MAKEFLAGS='' make -s -C "$PROJECT" "$TIMING_LIBRARY" >&2
	# The loader would split the path at these, and go on without the library.
	[[ $PROJECT != *[\ :]* ]] || die "a timed disk needs a project path without a space or a colon"
	# Each request sleeps in one of these threads, which the other disks need too.
	qemu+=(-object "main-loop,id=loop,thread-pool-max=512")
	launcher=(env "LD_PRELOAD=$PROJECT/$TIMING_LIBRARY"
		"TIMED_DISKS=$(printf '%s\n' "${timed_disks[@]}")")
}
