#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# scripts/kernel-packages must find a kernel in whatever state an upload leaves Debian's
# archive. The real apt reads an archive index made here, and none of the machine's.

bats_require_minimum_version 1.5.0

setup() {
	cd "$BATS_TEST_TMPDIR" || return
	mkdir -p archive etc/apt/{apt.conf,preferences,sources.list}.d var/lib/apt/lists/partial
	touch status
	echo "deb [trusted=yes] file:$PWD/archive ./" >etc/apt/sources.list
	cat >apt.conf <<-END
		Dir "$PWD/";
		Dir::State::status "$PWD/status";
		Dir::Cache "";
		APT::Sandbox::User "$(id -un)";
	END
	export APT_CONFIG=$PWD/apt.conf
	choose=$BATS_TEST_DIRNAME/../../scripts/kernel-packages
}

archive_holds() {
	local name

	for name; do
		printf 'Package: %s\nVersion: 1\nArchitecture: all\nFilename: %s.deb\nSize: 1\n\n' \
			"$name" "$name"
	done >archive/Packages
	apt-get -qq update
}

@test "the newest plain release of the series is chosen, with its signed image" {
	archive_holds linux-{image,headers}-{6.1.0-9,6.1.0-59,6.1.0-60-rt,6.12.9+deb12}-amd64 \
		linux-image-6.1.0-59-amd64-unsigned
	run -0 "$choose" 6.1
	[[ $output == "linux-image-6.1.0-59-amd64 linux-headers-6.1.0-59-amd64" ]]
}

@test "a release that awaits its signature is taken unsigned" {
	archive_holds linux-{image,headers}-6.12-amd64 linux-image-6.12.121+deb12-amd64 \
		linux-image-6.12.122+deb12-amd64-unsigned linux-headers-6.12.122+deb12-amd64
	run -0 "$choose" 6.12
	[[ $output == "linux-image-6.12.122+deb12-amd64-unsigned linux-headers-6.12.122+deb12-amd64" ]]
}

@test "a release that lacks its image, or is only installed here, is passed over" {
	printf 'Package: %s\nStatus: install ok installed\nVersion: 1\nArchitecture: all\n\n' \
		linux-{image,headers}-6.1.0-61-amd64 >status
	archive_holds linux-{image,headers}-6.1.0-59-amd64 linux-headers-6.1.0-60-amd64
	run -0 "$choose" 6.1
	[[ $output == "linux-image-6.1.0-59-amd64 linux-headers-6.1.0-59-amd64" ]]
}

@test "the oldest release, another flavour and an image in two packages can be had" {
	archive_holds linux-{image,headers}-6.1.0-{47,59}-{,rt-}amd64 \
		linux-{binary-unsigned,modules,headers}-7.3.8+deb13-amd64
	run -0 "$choose" --oldest 6.1 rt-amd64
	[[ $output == "linux-image-6.1.0-47-rt-amd64 linux-headers-6.1.0-47-rt-amd64" ]]
	run -0 "$choose" any
	[[ $output == "$(echo linux-{binary-unsigned,modules,headers}-7.3.8+deb13-amd64)" ]]
}

@test "with no whole release, the error says what is needed" {
	archive_holds linux-image-6.1.0-59-amd64 linux-headers-6.1.0-60-amd64
	run -1 "$choose" 6.1
	[[ $output == *"no Linux 6.1 with both an image and headers"*"apt-get update"* ]]
}
