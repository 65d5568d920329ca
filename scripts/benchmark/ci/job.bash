# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# A CI job, for the benchmark and the demo. make-input writes what it reads, in $CI_INPUT.
#
# A volume holds what jobs share: a container image, ccache's store and the artifacts. Each
# job has a folder of its own there, and each of its steps starts in that folder.

# shellcheck disable=SC2034 # for the scripts that source this file
CI_STEPS=(clone install layer compile test archive delete)
CI_OBJECTS=(enough.o example.o fitblk.o gun.o gzappend.o gzjoin.o minigzip.o zpipe.o)

# The machine's own settings must not change the work.
export GIT_CONFIG_NOSYSTEM=1 GIT_CONFIG_GLOBAL=/dev/null CCACHE_CONFIGPATH=/dev/null
export CCACHE_SLOPPINESS=locale,include_file_ctime,include_file_mtime LC_ALL=C MAKEFLAGS=

# ci_prepare VOLUME
ci_prepare() {
	mkdir "$1"/{image,ccache,artifacts}
	tar -xf "$CI_INPUT/image.tar" -C "$1/image" --no-same-owner
	tar -xf "$CI_INPUT/ccache.tar" -C "$1/ccache" --no-same-owner
}

# mount_overlay DIR LOWER: at DIR, with its changes beside it, and $CI_OVERLAY as options.
mount_overlay() {
	mkdir "$1"{,.upper,.work}
	mount -t overlay overlay "$1" \
		-o "lowerdir=$2,upperdir=$1.upper,workdir=$1.work,metacopy=off${CI_OVERLAY:+,$CI_OVERLAY}"
}

# An overlay's options help only what runs in it, so then the whole job does.
make_workspace() {
	if [[ -n ${CI_OVERLAY-} ]]; then
		mkdir empty
		mount_overlay "$PWD/work" "$PWD/empty"
	else
		mkdir work
	fi
}

step_clone() {
	make_workspace
	git clone -q -b main "$CI_INPUT/source.bundle" work/source
}

# Container images often switch dpkg's fsyncs off, and leave out the documentation.
step_install() {
	mkdir -p work/root/var/lib/dpkg/{info,updates}
	dpkg --root="$PWD/work/root" --log=/dev/null --force-not-root --force-bad-path \
		--refuse-unsafe-io --path-include='*' --unpack "$CI_INPUT"/*.deb >/dev/null
}

# As "RUN chown -R" in a Dockerfile: every file is copied up, and the unmount syncs.
step_layer() {
	mount_overlay "$PWD/layer" "$VOLUME/image"
	chown -R 1000 layer
	umount layer
}

# One file has changed since ccache saw the sources.
step_compile() {
	echo "const int job = $JOB;" >>work/source/src/zpipe.c
	CCACHE_DIR=$VOLUME/ccache make -s -C work/source/src CC='ccache gcc' \
		CFLAGS='-w -I../../root/usr/include' "${CI_OBJECTS[@]}"
}

step_test() {
	sqlite3 -bail work/tests.db <"$CI_INPUT/tests.sql"
}

step_archive() {
	tar -c -I 'zstd -1' -f "$VOLUME/artifacts/$JOB.tar.zst" -C work source/src tests.db \
		root/usr/include
}

step_delete() {
	[[ -z ${CI_OVERLAY-} ]] || umount work
	rm -rf "$PWD"
}

# Not one of CI_STEPS: a job that the processor alone limits.
step_optimise() {
	make -s -B -C work/source/src CC=gcc CFLAGS='-w -O2 -I../../root/usr/include' \
		fitblk.o zpipe.o
}

# ci_step STEP VOLUME JOB...: all these jobs take the step at once.
ci_step() {
	local VOLUME=$2 JOB pid pids=()
	# Debian's programs only. In a guest, looking elsewhere would wait for the host.
	local -x PATH=/usr/sbin:/usr/bin

	for JOB in "${@:3}"; do
		(
			[[ -d $VOLUME/job$JOB ]] || mkdir "$VOLUME/job$JOB"
			cd "$VOLUME/job$JOB" || exit
			"step_$1"
		) &
		pids+=($!)
	done
	for pid in "${pids[@]}"; do
		wait "$pid"
	done
}
