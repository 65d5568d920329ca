/* SPDX-License-Identifier: GPL-2.0 */
/* Threads that send the workload's requests to the cache's device. */
#ifndef CRASHCHECK_USERS_H
#define CRASHCHECK_USERS_H

#include "shared.h"

struct users;

struct users *users_start(struct recording *recording, u64 seed, bool honouring);
/* Lets the threads go on until they have made @steps steps in all, and waits for that. */
void users_run_until(struct users *users, u32 steps);
/* As above, but returns at once. */
void users_allow(struct users *users, u32 steps);
void users_stop(struct users *users);

/* Must FLUSH and FUA be durable? Say no before that may change, and yes only after. */
void users_set_honouring(struct users *users, bool honouring);

#endif
