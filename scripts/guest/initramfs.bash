# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154 # the variables are those of scripts/vm
#
# The guest's first filesystem: busybox, the drivers that reach the host's files,
# and the job.

BOOT_DRIVERS=(virtio_pci virtio_console virtio_blk 9pnet_virtio 9p overlay)

# copy_drivers DIR NAME...: copy modules and what they need, numbered in load order.
copy_drivers() {
	local dir=$1 files file number=100

	mkdir "$dir"
	files=$(modprobe -C /dev/null -d "$kernel_dir" -S "$release" -a --show-depends "${@:2}" |
		awk '$1 == "insmod" && !seen[$2]++ { print $2 }') ||
		die "$kernel_dir lacks a driver that the guest needs"
	for file in $files; do
		case $file in
		*.xz) xz -dc "$file" ;;
		*) cat "$file" ;;
		esac >"$dir/$((number++)).ko"
	done
}

# Print each argument as a word that any POSIX shell reads back unchanged.
quote() {
	local word

	for word; do
		printf "'%s' " "${word//\'/\'\\\'\'}"
	done
}

write_job() {
	local i

	echo "PROJECT=$(quote "$PROJECT")"
	echo "PROGRAMS=$(quote "$programs")"
	echo "KERNEL_DIR=$(quote "$kernel_dir")"
	echo "RELEASE=$(quote "$release")"
	echo "START_DIR=$(quote "$(pwd -P)")"
	echo "LOAD=$load"
	echo "MODULE_NEEDS=$(quote "${module:+$(modinfo -F depends "$module" | tr , ' ')}")"
	echo "mount_shares() { :"
	for i in "${!shares[@]}"; do
		echo "mount_9p share$i $(quote "${shares[i]}") cache=none"
	done
	echo "}"
	((${#environment[@]} == 0)) || echo "export $(quote "${environment[@]}")"
	echo "set -- $(quote "${command[@]}")"
}

# make_initramfs FILE
make_initramfs() {
	local tree=$work/tree

	! ldd /bin/busybox &>/dev/null || die "busybox is not static: run 'scripts/deps guest'"
	mkdir -p "$tree/.boot"
	cp "${root:+$root/usr}/bin/busybox" "$tree/.boot/"
	cp "$PROJECT/scripts/guest/init" "$tree/"
	copy_drivers "$tree/.boot/drivers" "${BOOT_DRIVERS[@]}"
	[[ -z $module ]] || with_toolchain "$kernel_dir" "$machine-linux-gnu-strip" --strip-debug \
		-o "$tree/.boot/dm-ramcache.ko" "$module"
	write_job >"$tree/.boot/job"
	(cd "$tree" && find . | /bin/busybox cpio -o -H newc -R 0:0 2>/dev/null) >"$1"
}
