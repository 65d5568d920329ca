/* SPDX-License-Identifier: GPL-2.0 */
/* The limit on the memory that grows with what a trace touches. */
#ifndef RAMCACHECTL_BUDGET_H
#define RAMCACHECTL_BUDGET_H

#include <stdbool.h>
#include <stdint.h>

#define BUDGET_DEFAULT (1ULL << 30)

struct budget {
	uint64_t limit, used;
};

/* Returns false, after printing the refusal, if @bytes more would pass the limit. */
bool budget_take(struct budget *budget, uint64_t bytes);

static inline void budget_return(struct budget *budget, uint64_t bytes)
{
	budget->used -= bytes;
}

#endif
