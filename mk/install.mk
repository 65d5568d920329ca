# SPDX-License-Identifier: GPL-2.0
#
# Installing and packaging. udev and systemd look under /usr and /usr/local
# only: with another PREFIX, set UDEVDIR and GENERATORDIR too.

PREFIX ?= /usr/local
SBINDIR ?= $(PREFIX)/sbin
DATADIR ?= $(PREFIX)/share
MANDIR ?= $(DATADIR)/man
DOCDIR ?= $(DATADIR)/doc/dm-ramcache
UDEVDIR ?= $(PREFIX)/lib/udev/rules.d
GENERATORDIR ?= $(PREFIX)/lib/systemd/system-generators
HOOKDIR ?= /etc/initramfs-tools/hooks
BOOT_SCRIPT = $(dir $(HOOKDIR))scripts/local-premount/ramcache

VERSION := $(shell cat VERSION)
DKMSDIR ?= /usr/src/dm-ramcache-$(VERSION)
DKMS_SOURCES = Kbuild $(shell find kernel -name '*.[ch]' ! -name '*.mod.c')

# The release that KDIR builds for, which need not be the running one.
MODULE_RELEASE = $(shell sed -n 's/.*UTS_RELEASE "\(.*\)"/\1/p' \
	'$(KDIR)/include/generated/utsrelease.h')

# $(call install_template,MODE,SOURCE,DESTINATION)
install_template = sed -e 's|@SBINDIR@|$(SBINDIR)|g; s|@UDEVDIR@|$(UDEVDIR)|g' \
	-e 's|@VERSION@|$(VERSION)|g' $2 | install -D -m $1 /dev/stdin '$(DESTDIR)$3'

.PHONY: install install-tools install-module install-dkms uninstall deb test-install

install: install-tools ## Install ramcachectl, its boot files and the module (DESTDIR, PREFIX, KDIR)
	@if test -d '$(KDIR)'; then $(MAKE) install-module; else \
		echo 'The module was NOT installed: there are no kernel headers in $(KDIR).' >&2; fi

install-tools: tools
	install -D -m 755 build/ramcachectl '$(DESTDIR)$(SBINDIR)/ramcachectl'
	install -D -m 644 -t '$(DESTDIR)$(MANDIR)/man8' man/*.8
	install -D -m 644 -t '$(DESTDIR)$(MANDIR)/man5' man/*.5
	install -D -m 644 -t '$(DESTDIR)$(DOCDIR)' docs/*.md
	install -D -m 755 -t '$(DESTDIR)$(DOCDIR)/examples' packaging/examples/*
	install -D -m 644 packaging/completion.bash \
		'$(DESTDIR)$(DATADIR)/bash-completion/completions/ramcachectl'
	$(call install_template,644,packaging/63-ramcache.rules.in,$(UDEVDIR)/63-ramcache.rules)
	$(call install_template,755,packaging/ramcache-generator.in,$(GENERATORDIR)/ramcache-generator)
	$(call install_template,755,packaging/initramfs-hook.in,$(HOOKDIR)/ramcache)
	$(call install_template,755,packaging/initramfs-script.in,$(BOOT_SCRIPT))
	test -e '$(DESTDIR)/etc/ramcachetab' || \
		install -D -m 644 packaging/ramcachetab '$(DESTDIR)/etc/ramcachetab'
	$(if $(DESTDIR),,-'$(SBINDIR)/ramcachectl' adopt)

install-module: module
	install -D -m 644 -t '$(DESTDIR)/lib/modules/$(MODULE_RELEASE)/updates' dm-ramcache.ko
	$(if $(DESTDIR),,depmod '$(MODULE_RELEASE)')

install-dkms: ## Install the module's source for DKMS, which rebuilds it for each new kernel
	for file in $(DKMS_SOURCES); do \
		install -D -m 644 $$file '$(DESTDIR)$(DKMSDIR)'/$$file || exit; done
	$(call install_template,644,packaging/dkms.conf.in,$(DKMSDIR)/dkms.conf)

uninstall: ## Remove what was installed, except an /etc/ramcachetab that has been edited
	$(if $(DESTDIR),,@! '$(SBINDIR)/ramcachectl' check 2>/dev/null | grep ', log_volume=' || \
		{ echo "These are sealed: run 'ramcachectl disable' on each first." >&2; exit 1; })
	rm -f '$(DESTDIR)$(SBINDIR)/ramcachectl' '$(DESTDIR)$(UDEVDIR)/63-ramcache.rules' \
		'$(DESTDIR)$(GENERATORDIR)/ramcache-generator' '$(DESTDIR)$(HOOKDIR)/ramcache' \
		'$(DESTDIR)$(DATADIR)/bash-completion/completions/ramcachectl' '$(DESTDIR)$(BOOT_SCRIPT)' \
		'$(DESTDIR)$(MANDIR)'/man8/ramcachectl*.8 '$(DESTDIR)$(MANDIR)/man5/ramcachetab.5'
	for file in $(notdir $(wildcard docs/*.md)) \
		$(patsubst packaging/%,%,$(wildcard packaging/examples/*)); do \
		rm -f '$(DESTDIR)$(DOCDIR)'/$$file; done
	rmdir '$(DESTDIR)$(DOCDIR)/examples' '$(DESTDIR)$(DOCDIR)' 2>/dev/null || true
	! grep -qs '^PACKAGE_NAME="dm-ramcache"' '$(DESTDIR)$(DKMSDIR)/dkms.conf' || \
		rm -r '$(DESTDIR)$(DKMSDIR)'
	! cmp -s packaging/ramcachetab '$(DESTDIR)/etc/ramcachetab' || rm '$(DESTDIR)/etc/ramcachetab'
	for module in '$(DESTDIR)'/lib/modules/*/updates/dm-ramcache.ko; do \
		test -e "$$module" || continue; rm "$$module" || exit; \
		$(if $(DESTDIR),,depmod "$$(echo "$$module" | cut -d/ -f4)";) done

deb: ## Build build/deb/dm-ramcache-dkms_*.deb and dm-ramcache-tools_*.deb
	scripts/deps test-ramcachectl test-format deb
	rm -rf build/deb
	mkdir -p build/deb/source
	cp -r COPYING Kbuild Makefile VERSION debian docs kernel man mk packaging userspace \
		build/deb/source
	cd build/deb/source && env -u MAKEFLAGS dpkg-buildpackage --build=binary --no-sign
	rm -rf build/deb/source

test-install: tools ## Install the packages in a guest with systemd, udev and LVM; reboot; cut the power
	scripts/deps guest test-ramcachectl deb install-test
	bats --timing --print-output-on-failure tests/install
