# SPDX-License-Identifier: GPL-2.0
#
# The longer checks of "ramcachectl analyze" and "ramcachectl simulate".

.PHONY: fuzz-traces bench-analyze validate-simulate

FUZZ_SECONDS ?= 300
TRACE_FUZZ_SOURCES = tests/unit/trace_fuzz.c userspace/cli/errors.c userspace/cli/units.c \
	$(filter-out %/command.c %/choices.c,$(wildcard userspace/trace/*.c userspace/report/*.c \
		userspace/analyze/*.c userspace/sim/*.c userspace/disk/*.c kernel/policy/*.c kernel/format/*.c))
# Not what is being fuzzed, so as the tool has them.
TRACE_FUZZ_OBJECTS = build/obj/module.o $(patsubst %.c,build/obj/%.o,$(wildcard userspace/host/*.c))

fuzz-traces: tools build/tests/tracegen ## Fuzz the trace parsers with libFuzzer, for FUZZ_SECONDS
	scripts/deps test-ramcachectl fuzz-traces
	mkdir -p build/fuzz-traces/corpus
	clang $(TOOL_CPPFLAGS) -g -O1 $(SANITIZERS) -fsanitize=fuzzer -o build/fuzz-traces/fuzzer \
		$(TRACE_FUZZ_SOURCES) $(TRACE_FUZZ_OBJECTS) $(TOOL_LIBS)
	build/tests/tracegen 100 build/fuzz-traces/corpus/native >/dev/null
	build/tests/tracegen -b 100 build/fuzz-traces/corpus/swapped >/dev/null
	cd build/fuzz-traces && ASAN_OPTIONS=quarantine_size_mb=16 \
		./fuzzer -max_total_time=$(FUZZ_SECONDS) -max_len=8192 -timeout=20 \
		-close_fd_mask=2 corpus $(CURDIR)/tests/fixtures/traces

bench-analyze: tools build/tests/tracegen ## Time "analyze" against blkparse on ten million events
	scripts/deps test-analyze
	scripts/bench-analyze

validate-simulate: tools guest-module-6.1 ## Compare "simulate" with the module on five cases
	scripts/deps guest test-suite test-analyze validate-simulate
	scripts/validate-simulate
