# SPDX-License-Identifier: GPL-2.0

obj-m := dm-ramcache.o

dm-ramcache-y := $(addprefix kernel/, \
	target.o settings.o status.o message.o registry.o power.o cache.o trace.o \
	store.o dirty.o origin.o read.o fill.o write.o admit.o \
	harvest.o writeback.o writeout.o await.o written.o tune.o watch.o \
	sync.o mode.o range.o cancel.o drain.o \
	log/log.o log/load.o log/locate.o log/known.o log/commit.o log/space.o log/device.o \
	format/format.o format/guard.o format/reader.o format/replay.o \
	format/search.o format/contents.o \
	policy/ages.o policy/behind.o policy/dispatch.o policy/max_age.o \
	policy/pressure.o policy/probe.o policy/rate.o policy/readahead.o)

ccflags-y := -I$(src)/kernel
