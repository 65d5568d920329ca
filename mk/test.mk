# SPDX-License-Identifier: GPL-2.0
#
# The tests, the programs they need, and the demo.

.PHONY: test test-slow unit lint demo unit-programs test-tools

# The scripts run make themselves, with a job for each processor.
test: ## Install what is missing, then run the linters and all but the slow tests
	@MAKEFLAGS= scripts/test

test-slow: ## Run the tests that are tagged slow
	@MAKEFLAGS= scripts/test --slow

unit: ## Run the unit tests
	@MAKEFLAGS= scripts/test unit

lint: ## Run the linters
	@MAKEFLAGS= scripts/lint

demo: ## Boot a guest, and show a CI job and reads on a spinning disk, bare and cached
	@MAKEFLAGS= scripts/demo

TEST_CFLAGS := -std=gnu11 -g -pthread -Wall -Wextra -Wno-unused-parameter -Werror
SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer
PORTABLE_SOURCES := $(wildcard kernel/policy/*.c kernel/format/*.c)

# Asked for at first use, so that "make module" needs none of ramcachectl's libraries.
from_userspace = $(shell MAKEFLAGS= $(MAKE) -s -C userspace $(1))
TOOL_CPPFLAGS = $(eval TOOL_CPPFLAGS := $(call from_userspace,print-cppflags))$(TOOL_CPPFLAGS)
TOOL_LIBS = $(call from_userspace,--eval 'print-libs: ; @echo $$(LIBRARY_LIBS)' print-libs)

# A unit test takes what it uses from one archive of all the code that runs on the host.
UNIT_SOURCES := $(wildcard tests/unit/*_test.c)
UNIT_LIBRARY_SOURCES := $(PORTABLE_SOURCES) $(filter-out $(UNIT_SOURCES) userspace/main.c, \
	$(wildcard tests/unit/*.c) $(shell find userspace -name '*.c' 2>/dev/null))

unit-programs: $(UNIT_SOURCES:tests/unit/%.c=build/unit/%)

build/unit/obj/%.o: %.c mk/test.mk
	@mkdir -p $(@D)
	$(CC) $(TOOL_CPPFLAGS) $(TEST_CFLAGS) $(SANITIZERS) -Og -MMD -MP -c -o $@ $<

include userspace/host/module.mk
$(eval $(call host_module,build/unit/obj,$(TEST_CFLAGS) $(SANITIZERS) -Og))

build/unit/library.a: $(UNIT_LIBRARY_SOURCES:%.c=build/unit/obj/%.o) build/unit/obj/module.o
	$(RM) $@ && $(AR) qcs $@ $^

$(UNIT_SOURCES:tests/unit/%.c=build/unit/%): build/unit/%: build/unit/obj/tests/unit/%.o \
		build/unit/library.a
	$(CC) $(TEST_CFLAGS) $(SANITIZERS) -o $@ $^ -lcmocka $(TOOL_LIBS)

# A test tool is tests/tools/NAME.c, or all of tests/tools/NAME/*.c.
TEST_TOOLS := $(sort $(basename $(notdir $(wildcard tests/tools/*.c))) \
	$(notdir $(patsubst %/,%,$(dir $(wildcard tests/tools/*/*.c)))))

test-tools: $(TEST_TOOLS:%=build/tests/%) build/timed-disks.so ## Build the tests' helper programs

build/tests/obj/%.o: %.c mk/test.mk
	@mkdir -p $(@D)
	$(CC) -D_GNU_SOURCE -Ikernel $(TEST_CFLAGS) -O2 -MMD -MP -c -o $@ $<

build/tests/obj/portable.a: $(PORTABLE_SOURCES:%.c=build/tests/obj/%.o)
	@mkdir -p $(@D)
	$(RM) $@ && $(AR) qcs $@ $^

$(foreach tool,$(TEST_TOOLS),$(eval build/tests/$(tool): $(patsubst %.c,build/tests/obj/%.o, \
	$(wildcard tests/tools/$(tool).c tests/tools/$(tool)/*.c))))

$(TEST_TOOLS:%=build/tests/%): build/tests/obj/portable.a
	$(CC) $(TEST_CFLAGS) -o $@ $(filter %.o,$^) $(filter %.a,$^) -Wl,--as-needed -laio -lz -lm $(LDLIBS)

# Guests that start together may each build this.
build/timed-disks.so: scripts/guest/timed-disks.c $(wildcard userspace/disk/*.[ch])
	@mkdir -p $(@D)
	$(CC) -D_GNU_SOURCE -Iuserspace $(TEST_CFLAGS) -O2 -fPIC -shared -fvisibility=hidden \
		-o $@.$$$$ $(filter %.c,$^) -lm && mv $@.$$$$ $@

-include $(shell find build/unit/obj build/tests/obj -name '*.d' 2>/dev/null)
