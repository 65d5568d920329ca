# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# What the scripts in this folder share.

PROJECT=$(cd "${BASH_SOURCE[0]%/*}/.." && pwd -P)
# shellcheck disable=SC2034 # for the scripts that source this file
CACHE=${XDG_CACHE_HOME:-$HOME/.cache}/dm-ramcache
# shellcheck disable=SC2034
GUEST_KERNELS=(6.1 6.12)

# Debian keeps depmod, modinfo and mkfs off an ordinary user's PATH.
PATH=$PATH:/usr/sbin:/sbin

say() {
	echo "${0##*/}: $*" >&2
}

die() {
	say "$@"
	exit "${DIE_STATUS:-1}"
}

# Print the comment that opens the calling script.
usage() {
	sed -n '4,/^$/s/^# \?//p' "$0"
}

# kernel_dir NAME|DIR: print the kernel's folder, fetching it if need be.
kernel_dir() {
	if [[ $1 == */* ]]; then
		[[ -f $1/vmlinuz ]] || die "$1 is not a kernel folder: it has no vmlinuz"
		realpath "$1"
	else
		"$PROJECT/scripts/fetch" "$1"
	fi
}

# kernel_release DIR: print what "uname -r" gives under that kernel.
kernel_release() {
	local found=("$1"/lib/modules/*/)

	[[ ${#found[@]} == 1 && -d ${found[0]} ]] ||
		die "$1/lib/modules must hold exactly one release"
	basename "${found[0]}"
}

# kernel_machine DIR: print what "uname -m" gives under that kernel.
kernel_machine() {
	if [[ $(kernel_release "$1") == *-arm64* ]]; then echo aarch64; else echo x86_64; fi
}

# with_toolchain DIR COMMAND...: run COMMAND with the compilers that the kernel was built by.
with_toolchain() {
	if [[ -d $1/toolchain ]]; then
		command -v bwrap >/dev/null || die "bubblewrap is missing: run 'scripts/deps kernels'"
		bwrap --dev-bind / / --ro-bind "$1/toolchain/usr" /usr \
			--setenv PATH /usr/bin --setenv LANG C "${@:2}"
	else
		"${@:2}"
	fi
}

# Install what the tests need, and get ready for several guests at once.
prepare_for_tests() {
	local sets

	mapfile -t sets < <(basename -s .txt "$PROJECT"/scripts/packages/test-*.txt)
	"$PROJECT/scripts/deps" guest "${sets[@]}"
	# On a small host, an emulated processor would spin while its peer waits for a core.
	(($(nproc) > 4)) || export VM_THREADS=${VM_THREADS:-single}
}
