#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# What ramcachectl does without a device: its command line, ramcachetab, and "make install".

bats_require_minimum_version 1.5.0

setup() {
	PROJECT=$BATS_TEST_DIRNAME/../..
	PATH=$PROJECT/build:$PATH
	cd "$BATS_TEST_TMPDIR" || return
}

# misused PATTERN ARGUMENT...
misused() {
	run ramcachectl "${@:2}"
	[[ $status == 2 && $output == *$1* ]] || {
		echo "${*:2}: status $status: $output"
		false
	}
}

# bad_line PATTERN LINE: as the third of four lines, of which the others still count.
bad_line() {
	printf '%s\n' '# comment' 'first /dev/a 8M' "$2" 'last /dev/z 8M' >tab
	run ramcachectl check tab
	[[ $status == 1 && $output == *"tab:3: "*$1*'first: '*'last: '* ]] || {
		echo "$2: status $status: $output"
		false
	}
}

# completes WORD...: print what bash offers for the last word.
completes() {
	local COMP_WORDS=(ramcachectl "$@") COMP_CWORD=$# COMPREPLY

	# shellcheck source=packaging/completion.bash
	. "$PROJECT/packaging/completion.bash"
	_ramcachectl ramcachectl
	echo "${COMPREPLY[*]}"
}

@test "a slip on the command line is named before any device is touched" {
	misused "unknown command 'craete'" craete
	misused '--cache SIZE is required' create a /dev/absent
	misused "unknown option '--cach'" create a /dev/absent --cach 8M
	misused '--cache is given twice' create a /dev/absent -c8M --cache=16M
	misused '4.0 KiB, and the least is 4M' create a /dev/absent --cache 4096
	misused 'comma is ambiguous' create a /dev/absent --cache 1,5G
	misused 'leaves nothing' create a /dev/absent --cache 100%
	misused 'accept-data-loss' create a /dev/absent --cache 8M --durability UNSAFE
	misused 'accept-data-loss' attach a --cache 8M --set durability=unsafe
	misused 'durability is given twice' attach a -c 8M --durability strict --set durability=unsafe
	misused "max_age '1 log internal'" set a 'max_age=1 log internal'
	misused "unknown key 'maxage'" set a maxage=1
	misused "cannot be a cache's name" create ../a /dev/absent --cache 8M
	misused 'not both' trial a --period 1m -- make
}

@test "every command has help with an example, and a manual page with all its options" {
	local command option page

	[[ $(ramcachectl --version) == "ramcachectl $(<"$PROJECT/VERSION")" ]]
	for command in $(completes ''); do
		[[ $(ramcachectl "$command" --help) == *Examples:*"ramcachectl $command"* ]]
		page=$(cd "$PROJECT/man" && groff -man -ww -Tascii -P-cbou -rLL=999n \
			"ramcachectl-$command.8" 2>&1)
		[[ $page != *warning:* ]]
		grep -q "ramcachectl.\{1,2\}$command" "$PROJECT/man/ramcachectl.8"
		for option in $(completes "$command" --); do
			[[ $option == --help || $page == *"$option"* ]] || {
				echo "the page of $command lacks $option"
				false
			}
		done
	done
}

@test "bash completes commands, options and their values" {
	[[ $(completes re) == *remove*resize* ]]
	[[ $(completes create --du) == --durability ]]
	[[ $(completes create --durability '') == 'strict ordered unsafe' ]]
	[[ $(completes create --durability '=' o) == ordered ]]
	[[ $(completes power on-b) == on-battery ]]
}

@test "ramcachetab means the same however it was saved or spelt" {
	local expected variant

	expected='build: 512 MiB cache over ID=wwn-0x5A, log=internal, durability=ordered, max_age=120
home: 8.0 MiB cache attached to /dev/vg/home, noauto'
	printf '%s\n' 'build ID=wwn-0x5A 512M log=internal,durability=ordered,max_age=120' \
		'home /dev/vg/home 8M attach,noauto' >plain
	printf '\xef\xbb\xbf' | cat - plain >bom
	sed 's/$/\r/' plain >crlf
	tr '\n' '\r' <plain >cr
	sed 's/ /\t\t/g; s/^/ /; s/$/ # why/; 1i # heading\n' plain >tabbed
	sed 's/ /\xc2\xa0/' plain >no-break
	iconv -t UTF-16 <crlf >utf16
	printf '%s\n%s' 'build "ID=wwn-0x5A" 0.5gib LOG=Internal, Durability=ORDERED, Max-Age=2m' \
		'home /dev/vg/home 8m ATTACH,NoAuto,nofail' >typed
	for variant in plain bom crlf cr tabbed no-break utf16 typed; do
		diff <(ramcachectl check $variant 2>&1) - <<<"$expected"
	done
}

@test "a fault in ramcachetab is given with its line, and spares the other lines" {
	bad_line 'expected NAME ORIGIN CACHE_SIZE' 'a /dev/b'
	bad_line "origin 'sdb'" 'a sdb 8M'
	bad_line "cache size '4'" 'a /dev/b 4 G'
	bad_line "unknown option 'fast'" 'a /dev/b 8M fast'
	bad_line "max_age 'soon'" 'a /dev/b 8M max_age=soon'
	bad_line 'accept-data-loss' 'a /dev/b 8M durability=unsafe'
	bad_line 'cannot have a log' 'a /dev/b 8M attach,log=internal'
	bad_line 'line 2 has the name first too' 'first /dev/b 8M'
	bad_line 'line 2 has the origin /dev/a too' 'a /dev/a 8M'
	bad_line "cannot be a cache's name" 'a%n;b /dev/b 8M'
}

@test "check catches a device that is named twice, and caches that outgrow the RAM" {
	printf '%s\n' 'a /dev/a 8M log=ID=x' 'b /dev/b 8M log=ID=x' 'c /dev/c 8M log=/dev/a' >tab
	run -1 ramcachectl check tab
	[[ $output == *'tab:2: the log ID=x is also the log on line 1'* ]]
	[[ $output == *'tab:3: the log /dev/a is also the origin on line 1'* ]]

	printf '%s\n' 'a /dev/a 60% log=internal' 'b /dev/b 30% log=internal' \
		'c UUID=1 8M log=UUID=1' >tab
	ramcachectl check tab
	echo 'd /dev/d 20%' >>tab
	run -1 ramcachectl check tab
	[[ $output == *'the caches add up to '*' of RAM'* ]]
	sed -i '$s/$/ noauto/' tab
	run -0 ramcachectl check tab
	[[ $output == *"with those that have 'noauto'"* ]]
}

@test "a boot after a trial brings the volume up, and then disables it" {
	echo 'lv /dev/vg/lv 8M attach,trial,log_volume=/dev/vg/lv_ramcache' >tab
	mkdir units
	ramcachectl systemd-generate --file tab units
	grep ' start lv$' units/dev-vg-lv.device.requires/ramcache@lv.service
	grep -x 'After=ramcache@lv.service' units/multi-user.target.wants/ramcache-trial@lv.service
	grep ' disable lv$' units/multi-user.target.wants/ramcache-trial@lv.service
}

@test "the generator ties each cache to its device and to the right target" {
	printf '%s\n' 'my-build /dev/vg/a 8M' 'far ID=b 8M _netdev' 'idle ID=c 8M noauto' >tab
	mkdir units
	ramcachectl systemd-generate --file tab units
	cd units
	[[ $(echo ./*.wants/*) == './local-fs.target.wants/ramcache@my-build.service ./remote-fs.target.wants/ramcache@far.service' ]]
	[[ -f 'dev-mapper-my\x2dbuild.device.requires/ramcache@my-build.service' ]]
	grep -Fx 'Before=blockdev@dev-mapper-my\x2dbuild.target' ramcache@my-build.service
	grep -Fx 'After=blockdev@dev-vg-a.target' ramcache@my-build.service
	grep '^After=network-online.target' ramcache@far.service
}

@test "a mount of a sealed volume waits for its service, and the root's cache is never stopped" {
	printf '%s\n' 'lv /dev/vg/a 8M attach,log_volume=/dev/vg/l,fstab=LABEL=ci' \
		'root ID=b 8M initramfs,log_volume=ID=c' 'old ID=d 8M off' >tab
	mkdir units
	ramcachectl systemd-generate --file tab units
	cd units
	[[ $(echo ./*.requires/*) == './dev-disk-by\x2dlabel-ci.device.requires/ramcache@lv.service ./dev-vg-a.device.requires/ramcache@lv.service' ]]
	grep -Fx 'Before=blockdev@dev-vg-a.target' ramcache@lv.service
	[[ $(<ramcache@lv.service) != *After=blockdev@dev-vg-a.target* ]]
	[[ $(<ramcache@root.service) == *'start root' && $(<ramcache@root.service) != *umount* ]]
	grep 'disable old$' multi-user.target.wants/ramcache@old.service
}

@test "udev is told to hide a formatted origin and its log, and nothing else" {
	truncate -s 8M origin log plain
	ramcachectl format origin --size 4M --log log
	DEVLINKS='/dev/disk/by-uuid/AB /dev/disk/by-id/wwn-1 /dev/disk/by-label/x' ID_FS_UUID_ENC=AB \
		run ramcachectl udev-probe origin
	[[ ${lines[0]} == RAMCACHE_ROLE=origin ]]
	[[ ${lines[2]} == "RAMCACHE_LINKS=disk/by-id/ramcache-origin-${lines[1]#*=} disk/by-id/ramcache-origin-ab disk/by-id/wwn-1" ]]
	[[ $(ramcachectl udev-probe log) == "RAMCACHE_ROLE=log"$'\n'"${lines[1]}"* ]]
	[[ -z $(ramcachectl udev-probe plain) ]]
}

@test "unformat erases the stamp and its own log's header, and nothing else" {
	head -c 4M /dev/urandom >data
	cp data origin
	truncate -s 8M origin log other other-log
	ramcachectl format origin --size 4M --log log
	ramcachectl format other --size 4M --log other-log
	run ramcachectl unformat origin --log other-log
	[[ $status == 1 && -n $(ramcachectl udev-probe origin) && -n $(ramcachectl udev-probe other-log) ]]

	ramcachectl unformat origin --log log
	[[ -z $(ramcachectl udev-probe origin)$(ramcachectl udev-probe log) ]]
	truncate -s 8M data
	cmp data origin
}

@test "uninstall removes all that install put there, but keeps an edited ramcachetab" {
	local make=(env -u MAKEFLAGS make -sC "$PROJECT" "DESTDIR=$PWD/a root" PREFIX=/opt KDIR=/absent)

	"${make[@]}" install install-dkms
	'a root/opt/sbin/ramcachectl' check 'a root/etc/ramcachetab'
	grep -q '"/opt/sbin/ramcachectl udev-probe' 'a root/opt/lib/udev/rules.d/63-ramcache.rules'
	"${make[@]}" uninstall
	[[ -z $(find 'a root' ! -type d) ]]

	echo 'mine /dev/a 8M' >'a root/etc/ramcachetab'
	"${make[@]}" install
	"${make[@]}" uninstall
	[[ $(find 'a root' ! -type d -exec cat {} +) == 'mine /dev/a 8M' ]]
	grep -q "^dm-ramcache ($(<"$PROJECT/VERSION"))" "$PROJECT/debian/changelog"
}
