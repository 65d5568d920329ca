# SPDX-License-Identifier: GPL-2.0

obj-m := dm-ramcache.o

# From the top down. Each folder calls only those after it: see docs/architecture.md.
dm-ramcache-y := $(addprefix kernel/dm/, message.o power.o registry.o status.o target.o)
dm-ramcache-y += $(addprefix kernel/cache/, cache.o drain.o tune.o wake.o watch.o)
dm-ramcache-y += $(addprefix kernel/write/, admit.o flow.o preflush.o write.o)
dm-ramcache-y += $(addprefix kernel/sync/, cancel.o discard.o gather.o mode.o range.o sync.o)
dm-ramcache-y += $(addprefix kernel/log/, bypass.o commit.o device.o known.o load.o locate.o \
	log.o timing.o)
dm-ramcache-y += $(addprefix kernel/writeback/, await.o detour.o harvest.o pace.o room.o sweep.o \
	writeback.o writeout.o written.o)
dm-ramcache-y += $(addprefix kernel/read/, ahead.o fill.o read.o)
dm-ramcache-y += $(addprefix kernel/store/, account.o blanks.o clean.o compact.o dirty.o \
	fences.o filter.o pool.o reclaim.o space.o store.o)
dm-ramcache-y += $(addprefix kernel/origin/, disks.o origin.o)
dm-ramcache-y += $(addprefix kernel/base/, settings.o trace.o)
dm-ramcache-y += $(addprefix kernel/format/, contents.o format.o guard.o reader.o replay.o search.o)
dm-ramcache-y += $(addprefix kernel/policy/, ages.o backlog.o behind.o depth.o destage.o dispatch.o \
	extents.o max_age.o pressure.o probe.o rate.o readahead.o)

ccflags-y := -I$(src)/kernel -I$(obj)

# Answer kernel/probes.h. This is done again only when that file, the kernel or the flags change.
quiet_cmd_probe = PROBE   $@
      cmd_probe = mkdir -p $(@D); exec >$@; echo '/* $(KERNELRELEASE) */'; \
	for name in $$(sed -n 's/^.ifdef RC_PROBE_\([A-Z0-9_]*\).*/\1/p' $<); do \
		have=1; \
		$(CC) $(c_flags) -w -fsyntax-only -DRC_PROBE_$$name -x c $< 2>/dev/null || have=0; \
		echo "$(pound)define RC_HAVE_$$name $$have"; \
	done; rm -f $(depfile)

$(obj)/generated/dm-ramcache.h: $(src)/kernel/probes.h $(objtree)/include/generated/autoconf.h FORCE
	$(call if_changed,probe)

$(addprefix $(obj)/, $(dm-ramcache-y)): | $(obj)/generated/dm-ramcache.h
targets += generated/dm-ramcache.h
