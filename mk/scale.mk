# SPDX-License-Identifier: GPL-2.0
#
# The module on the host, with a call for each of its accesses to memory: see tests/scale/meter.h.

include userspace/host/module.mk

# Not the address sanitizer, which passes over a store that follows a load.
SCALE_FLAGS := -O1 -fsanitize=thread --param tsan-instrument-func-entry-exit=0
SCALE_WRAPPED := kmalloc cond_resched host_spin_lock host_spin_unlock host_mutex_lock mutex_unlock
SCALE_SOURCES := $(wildcard tests/scale/*.c userspace/host/*.c) \
	$(addprefix userspace/, sim/cache.c sim/queue.c trace/budget.c trace/heap.c)

$(eval $(call host_module,build/scale,$$(TEST_CFLAGS) $(SCALE_FLAGS)))

# The rest is compiled as for crash-sim.
build/scale/scale: $(SCALE_SOURCES:%.c=build/crash/obj/%.o) build/scale/module.o build/crash/library.a
	$(CC) $(TEST_CFLAGS) -o $@ $^ $(SCALE_WRAPPED:%=-Wl,--wrap=%) $(CRASH_LIBS) -lcmocka
