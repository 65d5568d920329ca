# SPDX-License-Identifier: GPL-2.0
#
# The crash checks. "make test" runs a short form of crash-sim and of crash-check.

.PHONY: crash-sim crash-mutants crash-check

CRASH_JOBS ?= $(shell nproc)

crash-sim: build/crash/crash-sim build/crash-asan/crash-sim ## Check 1,000,000 crash states on the host; SEED=N, STATES=N
	build/crash-asan/crash-sim --jobs $(CRASH_JOBS) --seed $(or $(SEED),1) \
		--states $$(($(or $(STATES),1000000) / 50 + 1))
	build/crash/crash-sim --jobs $(CRASH_JOBS) --seed $(or $(SEED),1) --states $(or $(STATES),1000000)

crash-mutants: ## Put faults into the engine, one at a time, and see crash-sim catch each
	@MAKEFLAGS= scripts/crash-mutants

crash-check: ## Check 10,000 crash states of the real module, in a guest; SEED=N
	@MAKEFLAGS= scripts/crash-check --seed $(or $(SEED),1)

# The checks take the tool's recovery from an archive, and bring their own volume.c.
CRASH_LIBS = -Wl,--gc-sections $(TOOL_LIBS) -lxxhash
CRASH_SOURCES := $(wildcard tests/crash/*.c)
CRASH_LIBRARY_SOURCES := $(wildcard kernel/format/*.c userspace/cli/*.c userspace/disk/*.c) \
	userspace/system/file.c \
	$(filter-out %/volume.c %_command.c,$(wildcard userspace/log/*.c))
CRASH_SIM_SOURCES := $(CRASH_SOURCES) $(wildcard tests/crash/sim/*.c userspace/host/*.c)

include userspace/host/module.mk

# $(call crash_build,DIR,FLAGS)
define crash_build
$(call host_module,$(1),$$(TEST_CFLAGS) $(2))

$(1)/obj/%.o: %.c mk/crash.mk
	@mkdir -p $$(@D)
	$$(CC) $$(TOOL_CPPFLAGS) -Itests $$(TEST_CFLAGS) $(2) -ffunction-sections -MMD -MP -c -o $$@ $$<

$(1)/library.a: $(CRASH_LIBRARY_SOURCES:%.c=$(1)/obj/%.o)
	$$(RM) $$@ && $$(AR) qcs $$@ $$^

$(1)/crash-sim: $(CRASH_SIM_SOURCES:%.c=$(1)/obj/%.o) $(1)/module.o $(1)/library.a
	$$(CC) $$(TEST_CFLAGS) $(2) -o $$@ $$^ $$(CRASH_LIBS)

-include $(shell find $(1)/obj -name '*.d' 2>/dev/null)
endef

$(eval $(call crash_build,build/crash,-O2))
$(eval $(call crash_build,build/crash-asan,-O1 $$(SANITIZERS)))

# For scripts/crash-mutants: the files MUTATED, under kernel/, have changed copies beside the target.
MUTANT_OBJECTS = $(MUTATED:%.c=$(@D)/%.o) $(filter-out $(MUTATED:%.c=build/crash/module/%.o), \
	$(MODULE_SOURCES:$(HOST_TOP)/kernel/%.c=build/crash/module/%.o))

build/crash/mutants/%/crash-sim:
	$(foreach file,$(MUTATED),$(CC) $(TEST_CFLAGS) -O2 -w -iquote $(dir kernel/$(file)) \
		-Ibuild/crash/module/include $(MODULE_FLAGS) \
		-c -o $(@D)/$(file:.c=.o) $(@D)/$(file) &&) $(call link_module,$(@D)/module.o,$(MUTANT_OBJECTS))
	$(CC) $(TEST_CFLAGS) -o $@ $(CRASH_SIM_SOURCES:%.c=build/crash/obj/%.o) \
		$(@D)/module.o build/crash/library.a $(CRASH_LIBS)

build/tests/obj/tests/tools/crashcheck/%.o: TEST_CFLAGS += -Itests
build/tests/crashcheck: $(CRASH_SOURCES:%.c=build/crash/obj/%.o) build/crash/library.a
build/tests/crashcheck: LDLIBS = $(CRASH_LIBS)
