# SPDX-License-Identifier: GPL-2.0
#
# Mixes of jobs in virtual time, against the bare disk.

.PHONY: mixes

mixes: build/tests/mixes ## Compare seeded mixes of jobs with the bare disk; MIXES='OPTIONS'
	@build/tests/mixes $(MIXES)

# It takes what it uses from the objects of ramcachectl.
build/tests/mixes: $(wildcard tests/mixes/*.[ch]) tools
	@mkdir -p $(@D)
	@$(RM) $@.a && $(AR) qcs $@.a build/obj/module.o $$(find build/obj/userspace build/obj/kernel -name '*.o' ! -name main.o)
	@$(CC) $(TOOL_CPPFLAGS) $(TEST_CFLAGS) -O2 -o $@ $(filter %.c,$^) $@.a $(TOOL_LIBS)
