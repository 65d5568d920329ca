# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154 # the variables are those of scripts/vm
#
# The --disk option of scripts/vm.

DISK_PLUGIN=build/nbdkit-disk-plugin.so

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
	local properties=${2#"$source"} timing=()

	if [[ $source =~ ^(hdd|hdd-cache|array|cloud|ssd|nvme|volatile|nbd):(.*) ]]; then
		model=${BASH_REMATCH[1]} source=${BASH_REMATCH[2]}
	fi
	while [[ ! $model =~ plain|volatile|nbd && $properties =~ ,((access|discard)_ms=[^,]*) ]]; do
		timing+=("${BASH_REMATCH[1]}")
		properties=${properties/"${BASH_REMATCH[0]}"/}
	done
	if [[ $source =~ ^[0-9]+[KMGT]?$ ]]; then
		truncate -s "$source" "$work/$id.img"
		source=$work/$id.img
	fi
	[[ -f $source || -S $source ]] || die "--disk $2: $source is neither a size nor an image"

	case $model in
	plain) ;;
	volatile)
		serve "$socket" --filter=cache file "file=$source" cache=writeback \
			cache-min-block-size=4096
		;;
	nbd) socket=$source ;;
	*)
		MAKEFLAGS='' make -s -C "$PROJECT" "$DISK_PLUGIN" >&2
		serve "$socket" --threads 32 "$PROJECT/$DISK_PLUGIN" "model=$model" "file=$source" \
			"${timing[@]}"
		;;
	esac

	if [[ $model == plain ]]; then
		# The guest's power cuts do not touch the host, so it need not sync.
		backend="format=raw,cache=unsafe,file.filename=$source"
	else
		backend="driver=nbd,server.type=unix,server.path=$socket"
	fi
	qemu+=(-drive "if=none,id=$id,discard=unmap,werror=report,$backend"
		-device "virtio-blk-pci,drive=$id,serial=$id$properties")
}
