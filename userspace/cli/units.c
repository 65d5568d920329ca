// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "units.h"

#define DIGITS "0123456789"
/* Thirty years, which still fits 64 bits as nanoseconds. */
#define MAX_SECONDS 1e9

/* Reads DIGITS[.DIGITS] and any spaces after it. Returns the rest, or NULL. */
static const char *read_decimal(const char *text, long double *value)
{
	size_t length = strspn(text, DIGITS);
	char *end;

	if (text[length] == '.')
		length += 1 + strspn(text + length + 1, DIGITS);
	*value = strtold(text, &end);
	/* strtold() also takes signs, exponents, hexadecimal and "inf". */
	if (!length || end != text + length)
		return NULL;
	return end + strspn(end, " ");
}

/* Returns 0 for an unknown unit. */
static uint64_t bytes_per_unit(const char *unit)
{
	static const char prefixes[] = "kmgtp";
	const char *prefix;

	if (!*unit || !strcasecmp(unit, "b"))
		return 1;
	if (!strcasecmp(unit, "s"))
		return 512;
	prefix = strchr(prefixes, tolower((unsigned char)*unit++));
	if (!prefix)
		return 0;
	if (*unit && strcasecmp(unit, "b") && strcasecmp(unit, "i") && strcasecmp(unit, "ib"))
		return 0;
	return 1ULL << (10 * (prefix - prefixes + 1));
}

const char *parse_size(const char *text, uint64_t whole, uint64_t *bytes)
{
	long double value;
	const char *unit = read_decimal(text, &value);

	if (!unit)
		return "not a size; write it like 512M, 4G or 1.5G";
	if (*unit == ',')
		return "a comma is ambiguous; write it like 1.5G or 1500M";
	if (!strcmp(unit, "%")) {
		if (!whole)
			return "a percentage has no meaning here";
		if (value > 100)
			return "more than 100%";
		*bytes = (uint64_t)(value * whole / 100);
		return NULL;
	}
	if (!bytes_per_unit(unit))
		return "unknown unit; use K, M, G or T";
	if (bytes_per_unit(unit) == 1 && value != floorl(value))
		return "a fraction needs a unit, as in 1.5G";
	value *= bytes_per_unit(unit);
	if (value >= 0x1p63L)
		return "too large";
	*bytes = (uint64_t)value;
	return NULL;
}

const char *parse_duration(const char *text, double *seconds)
{
	static const struct {
		const char *name;
		double seconds;
	} units[] = {
		{ "", 1 },   { "us", 1e-6 }, { "ms", 1e-3 }, { "s", 1 },     { "sec", 1 },
		{ "m", 60 }, { "min", 60 },  { "h", 3600 },  { "d", 86400 }, {},
	};
	long double value;
	const char *unit = read_decimal(text, &value);

	if (!unit)
		return "not a duration; write it like 30s, 10m or 1.5h";
	for (int i = 0; units[i].name; i++) {
		if (strcasecmp(unit, units[i].name))
			continue;
		if (value * units[i].seconds > MAX_SECONDS)
			return "too long";
		*seconds = (double)value * units[i].seconds;
		return NULL;
	}
	return "unknown unit; use ms, s, m, h or d";
}

const char *parse_number(const char *text, uint64_t *number)
{
	uint64_t value;

	if (!*text || text[strspn(text, DIGITS)])
		return "not a whole number";
	errno = 0;
	value = strtoull(text, NULL, 10);
	if (errno)
		return "too large";
	*number = value;
	return NULL;
}

uint64_t total_ram_bytes(void)
{
	return (uint64_t)sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);
}

struct human human_size(uint64_t bytes)
{
	static const char *const units[] = { "B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB" };
	double value = (double)bytes;
	struct human out;
	int unit = 0;

	for (; value >= 1023.5; unit++)
		value /= 1024;
	snprintf(out.text, sizeof(out.text), "%.*f %s", unit && value < 99.95 ? 1 : 0, value,
		 units[unit]);
	return out;
}

struct human human_duration(double seconds)
{
	unsigned int whole = (unsigned int)fmin(fmax(round(seconds), 0), 4e9);
	struct human out;
	size_t size = sizeof(out.text);

	if (seconds <= 0)
		snprintf(out.text, size, "0 s");
	else if (seconds < 999.5e-6)
		snprintf(out.text, size, "%.0f us", seconds * 1e6);
	else if (seconds < 0.9995)
		snprintf(out.text, size, "%.*f ms", seconds < 0.09995 ? 1 : 0, seconds * 1e3);
	else if (seconds < 59.95)
		snprintf(out.text, size, "%.1f s", seconds);
	else if (whole < 3600)
		snprintf(out.text, size, "%u min %u s", whole / 60, whole % 60);
	else
		snprintf(out.text, size, "%u h %u min", whole / 3600, whole / 60 % 60);
	return out;
}

struct human human_count(uint64_t count)
{
	char digits[21];
	int length = snprintf(digits, sizeof(digits), "%" PRIu64, count);
	struct human out = {};
	char *next = out.text;

	for (int i = 0; i < length; i++) {
		if (i && (length - i) % 3 == 0)
			*next++ = ',';
		*next++ = digits[i];
	}
	return out;
}

struct human human_percent(double part, double whole)
{
	struct human out = { "-" };

	if (whole > 0)
		snprintf(out.text, sizeof(out.text), "%.1f%%", 100 * part / whole);
	return out;
}
