/* SPDX-License-Identifier: GPL-2.0 */
/* Sizes and durations, as people type them and as they like to read them. */
#ifndef RAMCACHECTL_UNITS_H
#define RAMCACHECTL_UNITS_H

#include <stdint.h>

/* Each parser returns NULL, or a phrase that says what is wrong with @text. */

/*
 * 4G, 4g, 4GB, 4GiB, "4 GiB", 1.5G: always powers of 1024. A bare number is
 * bytes and 2048s is sectors. 10% is a share of @whole, refused if that is 0.
 */
const char *parse_size(const char *text, uint64_t whole, uint64_t *bytes);
/* 30, 30s, 500ms, 1.5m, 10min, 2h, 1d. A bare number is seconds. */
const char *parse_duration(const char *text, double *seconds);
/* Decimal digits only. */
const char *parse_number(const char *text, uint64_t *number);

/* The machine's RAM, which is what a cache size in percent refers to. */
uint64_t total_ram_bytes(void);

/* Returned by value, so that printf("%s", human_size(n).text) needs no buffer. */
struct human {
	char text[32];
};

struct human human_size(uint64_t bytes); /* 512 B, 1.5 GiB, 120 MiB */
struct human human_duration(double seconds); /* 85 us, 1.2 ms, 4.0 s, 3 min 20 s */
struct human human_count(uint64_t count); /* 1,234,567 */
struct human human_percent(double part, double whole); /* 12.5%; "-" if @whole is 0 */

#endif
