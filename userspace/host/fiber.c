// SPDX-License-Identifier: GPL-2.0
#include <err.h>
#include <stdlib.h>
#include <sys/mman.h>

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#endif

#include "host/fiber.h"

/* Only what is touched costs memory. The guard is a whole page on any machine. */
#define STACK_BYTES (256 * 1024)
#define GUARD_BYTES (64 * 1024)

/* Boost declares these two in a C++ header, but gives them C linkage. */
struct transfer {
	void *context;
	void *data;
};

void *make_fcontext(void *top, size_t size, void (*entry)(struct transfer));
struct transfer jump_fcontext(void *context, void *data);

static struct fiber *leaving;

static void arrive(struct transfer transfer, void *fake_stack)
{
	leaving->context = transfer.context;
#ifdef __SANITIZE_ADDRESS__
	__sanitizer_finish_switch_fiber(fake_stack, &leaving->stack, &leaving->size);
#endif
}

static void begin(struct transfer transfer)
{
	struct fiber *fiber = transfer.data;

	arrive(transfer, NULL);
	fiber->entry();
}

void fiber_switch(struct fiber *from, struct fiber *to)
{
	void *fake_stack = NULL;
	struct transfer transfer;

	leaving = from;
#ifdef __SANITIZE_ADDRESS__
	__sanitizer_start_switch_fiber(&fake_stack, to->stack, to->size);
#endif
	transfer = jump_fcontext(to->context, to);
	arrive(transfer, fake_stack);
}

static void *map_stack(void)
{
	char *guard = mmap(NULL, GUARD_BYTES + STACK_BYTES, PROT_READ | PROT_WRITE,
			   MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK | MAP_NORESERVE, -1, 0);

	if (guard == MAP_FAILED || mprotect(guard, GUARD_BYTES, PROT_NONE))
		err(EXIT_FAILURE, "no memory for a stack");
	return guard + GUARD_BYTES;
}

void fiber_reset(struct fiber *fiber, void (*entry)(void))
{
	fiber->stack = fiber->stack ?: map_stack();
	fiber->size = STACK_BYTES;
	fiber->entry = entry;
#ifdef __SANITIZE_ADDRESS__
	ASAN_UNPOISON_MEMORY_REGION(fiber->stack, STACK_BYTES);
#endif
	fiber->context = make_fcontext((char *)fiber->stack + STACK_BYTES, STACK_BYTES, begin);
}
