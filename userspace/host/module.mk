# SPDX-License-Identifier: GPL-2.0
#
# $(eval $(call host_module,DIR,FLAGS)) gives the rules for DIR/module.o: all of the module's
# files, compiled for the machine of host.h. Only its init and exit functions are visible, so
# a program can have its own copy of the format and the policies. Link with $(HOST_LIBS).

HOST_TOP := $(abspath $(dir $(lastword $(MAKEFILE_LIST)))/../..)
MODULE_SOURCES := $(sort $(shell find $(HOST_TOP)/kernel -name '*.c' ! -name '*.mod.c'))
MODULE_INCLUDES := $(sort $(shell grep -rhoP '^.include <\K(linux|asm|trace|generated)/[^>]*' \
	--include='*.[ch]' --exclude='*.mod.c' $(HOST_TOP)/kernel))
OBJCOPY ?= objcopy

# Static, since the shared library would bring in the C++ runtime for two small functions.
HOST_LIBS := -l:libboost_context.a

# The dialect of C that the kernel is written in, and the warnings that it does without.
MODULE_FLAGS := -D_GNU_SOURCE -D__KERNEL__ -I$(HOST_TOP)/kernel -I$(HOST_TOP)/userspace \
	-include host/kernel.h -fno-strict-aliasing -fno-strict-overflow -fno-lto \
	-Wno-sign-compare -Wno-shadow -Wno-type-limits -Wno-missing-field-initializers
# The answers to kernel/probes.h that are not 0.
MODULE_FLAGS += -DRC_HAVE_BDEV_FILE -DRC_HAVE_BDEV_NONROT -DRC_HAVE_SHRINKER_ALLOC -DRC_HAVE_ACCOUNT_RECLAIMED

# $(call link_module,OUTPUT,OBJECTS)
link_module = $(LD) -r -T $(HOST_TOP)/userspace/host/module.ld -o $(1) $(2) && \
	$(OBJCOPY) -G host_module_init -G host_module_exit $(1)

define host_module
$(1)/module.o: $(MODULE_SOURCES:$(HOST_TOP)/kernel/%.c=$(1)/module/%.o)
	@$$(call link_module,$$@,$$^)

$(1)/module/%.o: $(HOST_TOP)/kernel/%.c $(HOST_TOP)/userspace/host/module.mk \
		| $(MODULE_INCLUDES:%=$(1)/module/include/%)
	@echo "  CC      kernel/$$*.c"
	@mkdir -p $$(@D)
	@$$(CC) $(2) -I$(1)/module/include $(MODULE_FLAGS) -MMD -MP -c -o $$@ $$<

$(MODULE_INCLUDES:%=$(1)/module/include/%):
	@mkdir -p $$(@D) && touch $$@

-include $(MODULE_SOURCES:$(HOST_TOP)/kernel/%.c=$(1)/module/%.d)
endef
