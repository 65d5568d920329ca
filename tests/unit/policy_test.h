/* SPDX-License-Identifier: GPL-2.0 */
/* What the tests of kernel/policy share. */
#ifndef POLICY_TEST_H
#define POLICY_TEST_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>

#include <cmocka.h>

#include "portable.h"

#define SECOND 1000ULL
#define MIB_BLOCKS 256ULL
/* Any time will do, as long as it is far from 0. */
#define START (100000 * SECOND)

/* A number below @bound, from a sequence that is the same on every run and machine. */
static inline u64 draw(u64 bound)
{
	static unsigned short seed[3] = { 1, 2, 3 };
	u64 high = nrand48(seed);

	return (high << 31 | nrand48(seed)) % bound;
}

#endif
