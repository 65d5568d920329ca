/* SPDX-License-Identifier: GPL-2.0 */
/* Coroutines, on Boost.Context. */
#ifndef RAMCACHECTL_HOST_FIBER_H
#define RAMCACHECTL_HOST_FIBER_H

#include <stddef.h>

/* All zero is the thread's own stack. */
struct fiber {
	void *context;
	const void *stack;
	size_t size;
	void (*entry)(void);
};

/* Make @fiber begin at @entry, which never returns. It keeps a stack that it has. */
void fiber_reset(struct fiber *fiber, void (*entry)(void));
void fiber_switch(struct fiber *from, struct fiber *to);

#endif
