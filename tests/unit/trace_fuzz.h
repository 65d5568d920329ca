/* SPDX-License-Identifier: GPL-2.0 */
#ifndef TRACE_FUZZ_H
#define TRACE_FUZZ_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/*
 * Reads any bytes as a trace, and returns whether they were accepted. If @thorough,
 * also analyzes, simulates and reports. Aborts if a request breaks a promise of
 * trace.h, or the JSON is not JSON.
 */
bool trace_fuzz_one(const uint8_t *data, size_t size, bool thorough);

/* The same, as libFuzzer calls it. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#endif
