// SPDX-License-Identifier: GPL-2.0
#include "budget.h"
#include "cli/errors.h"
#include "cli/units.h"

bool budget_take(struct budget *budget, uint64_t bytes)
{
	if (bytes <= budget->limit - budget->used) {
		budget->used += bytes;
		return true;
	}
	cli_error("following this trace takes more than the memory limit of %s; %s",
		  human_size(budget->limit).text,
		  "raise --memory-limit, choose one --device, or use a shorter trace");
	return false;
}
