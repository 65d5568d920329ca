# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Unpacking Debian's packages into the current folder, from any suite and without installing them.

# use_suite SUITE ARCHITECTURE...: from here on, apt sees only that suite of this machine's
# Debian mirror, and nothing as installed. The first architecture is the native one.
use_suite() {
	local state=$PWD/apt mirror

	# shellcheck disable=SC2016 # apt expands it
	mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' 'Identifier: Packages')
	[[ -n $mirror ]] || die "apt knows no Debian mirror: run 'apt-get update'"
	mkdir -p "$state"/{lists/partial,archives/partial,none}
	: >"$state/status"
	echo "deb ${mirror%%$'\n'*} $1 main" >"$state/sources.list"
	cat >"$state/apt.conf" <<-END
		Dir::Etc::SourceList "$state/sources.list";
		Dir::Etc::SourceParts "$state/none";
		Dir::Etc::PreferencesParts "$state/none";
		Dir::State "$state";
		Dir::State::status "$state/status";
		Dir::Cache "$state";
		APT::Architecture "$2";
		APT::Architectures { $(printf '"%s"; ' "${@:2}")};
		APT::Sandbox::User "$(id -un)";
	END
	export APT_CONFIG=$state/apt.conf
	apt-get -qq --error-on=any update >&2 || die "cannot read Debian's $1 from the mirror"
}

# dependencies PACKAGE REGEX: the direct dependencies whose names match, in any architecture.
dependencies() {
	apt-cache depends "$1" | awk '$1 == "Depends:" { gsub(/^<|[:>].*/, "", $2); print $2 }' |
		grep -E "$2" ||
		die "apt does not know $1: this needs Debian 12's sources, and 'apt-get update'"
}

download() {
	say "downloading $* into $CACHE"
	apt-get -qq -o APT::Sandbox::User="$(id -un)" download "$@" >&2 ||
		die "the download failed; if Debian has replaced a package, run 'apt-get update'"
}

# download_with_dependencies PACKAGE...: needs use_suite.
download_with_dependencies() {
	say "downloading $*, and what they need, into $CACHE"
	apt-get -qq -y --download-only --no-install-recommends install "$@" >&2 ||
		die "the download failed"
	mv apt/archives/*.deb .
}

# Unpack what was downloaded, but for the drivers that no guest has a use for. The tests of a
# remote log need virtio_net, which lies in drivers/net itself.
unpack() {
	local deb

	for deb in *.deb; do
		dpkg-deb --fsys-tarfile "$deb" | tar -x --no-same-owner --keep-directory-symlink \
			--exclude='*/kernel/sound' --exclude='*/kernel/drivers/'{gpu,media,'net/*/*',iio}
		rm "$deb"
	done
}
