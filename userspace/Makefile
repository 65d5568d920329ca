# SPDX-License-Identifier: GPL-2.0
#
# Builds ramcachectl. CC, CPPFLAGS, CFLAGS and LDFLAGS are honoured;
# BUILD=DIR builds elsewhere and WERROR= lets warnings pass.

TOP := $(abspath $(dir $(lastword $(MAKEFILE_LIST)))/..)
BUILD ?= $(TOP)/build
PKG_CONFIG ?= pkg-config
CFLAGS ?= -O2 -g
WERROR ?= -Werror

include $(TOP)/userspace/host/module.mk

VERSION := $(shell cat $(TOP)/VERSION)
LIBRARIES := devmapper blkid json-c uuid zlib

LIBRARY_CFLAGS := $(patsubst -I%,-isystem %,$(shell $(PKG_CONFIG) --cflags $(LIBRARIES)))
LIBRARY_LIBS := $(shell $(PKG_CONFIG) --libs $(LIBRARIES)) $(HOST_LIBS) -lm

ALL_CPPFLAGS := -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -DRAMCACHE_VERSION='"$(VERSION)"' \
	-I$(TOP)/userspace -I$(TOP)/kernel $(LIBRARY_CFLAGS) $(CPPFLAGS)
ALL_CFLAGS := -std=gnu11 -pthread -Wall -Wextra -Wno-unused-parameter -Wshadow \
	-Wmissing-prototypes -Wstrict-prototypes -Wformat-security $(WERROR) $(CFLAGS)

SOURCES := $(sort $(shell find $(TOP)/userspace -name '*.c') \
	$(wildcard $(TOP)/kernel/policy/*.c $(TOP)/kernel/format/*.c))
OBJECTS := $(SOURCES:$(TOP)/%.c=$(BUILD)/obj/%.o)

.PHONY: all clean print-cppflags
all: $(BUILD)/ramcachectl

$(BUILD)/ramcachectl: $(OBJECTS) $(BUILD)/obj/module.o
	@echo "  LD      $(@F)"
	@$(CC) $(ALL_CFLAGS) $(LDFLAGS) -o $@ $^ $(LIBRARY_LIBS) $(LDLIBS)

$(BUILD)/obj/%.o: $(TOP)/%.c $(TOP)/userspace/Makefile $(TOP)/VERSION
	@echo "  CC      $*.c"
	@mkdir -p $(@D)
	@$(CC) $(ALL_CPPFLAGS) $(ALL_CFLAGS) -MMD -MP -c -o $@ $<

$(eval $(call host_module,$(BUILD)/obj,$$(CPPFLAGS) $$(ALL_CFLAGS)))

# For linters, and for tests that compile these sources themselves.
print-cppflags:
	@echo $(subst ",\",$(ALL_CPPFLAGS))

clean:
	rm -rf $(BUILD)/obj $(BUILD)/ramcachectl

-include $(OBJECTS:.o=.d)
