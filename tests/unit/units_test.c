// SPDX-License-Identifier: GPL-2.0
/* Sizes and durations, typed and printed. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "cli.h"

static void sizes_as_people_type_them(void **state)
{
	static const struct {
		const char *text;
		uint64_t bytes;
	} sizes[] = {
		{ "4G", 4ULL << 30 },  { "4g", 4ULL << 30 },	{ "4GiB", 4ULL << 30 },
		{ "4gb", 4ULL << 30 }, { "4 GiB", 4ULL << 30 }, { "1.5G", 3ULL << 29 },
		{ ".5k", 512 },	       { "2048s", 1 << 20 },	{ "010", 10 },
		{ "10%", 100 },	       { "2.5%", 25 },		{ "8000P", 8000ULL << 50 },
	};
	uint64_t bytes;

	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
		assert_null(parse_size(sizes[i].text, 1000, &bytes));
		assert_int_equal(bytes, sizes[i].bytes);
	}
}

static void doubtful_sizes_are_refused(void **state)
{
	static const char *const texts[] = {
		"",    "G",    ".",    "-4G",	"4X",	"4GG",	"1,5G",
		"1.5", "0x10", "1e3M", "8192P", "101%", "infG", "4G "
	};
	uint64_t bytes;

	for (size_t i = 0; i < ARRAY_SIZE(texts); i++)
		assert_non_null(parse_size(texts[i], 1000, &bytes));
	assert_non_null(parse_size("10%", 0, &bytes));
}

static void durations(void **state)
{
	double seconds;

	assert_null(parse_duration("1.5m", &seconds));
	assert_float_equal(seconds, 90, 0);
	assert_null(parse_duration("250MS", &seconds));
	assert_float_equal(seconds, 0.25, 0);
	assert_null(parse_duration("7", &seconds));
	assert_float_equal(seconds, 7, 0);
	assert_non_null(parse_duration("1h30m", &seconds));
	assert_non_null(parse_duration("-1", &seconds));
	assert_string_equal(parse_duration("300000d", &seconds), "too long");
}

static void rounding_carries_into_the_next_unit(void **state)
{
	assert_string_equal(human_size(1023).text, "1023 B");
	assert_string_equal(human_size((1 << 20) - 1).text, "1.0 MiB");
	assert_string_equal(human_size(UINT64_MAX).text, "16.0 EiB");
	assert_string_equal(human_duration(0.99999).text, "1.0 s");
	assert_string_equal(human_duration(59.99).text, "1 min 0 s");
	assert_string_equal(human_duration(3599.9).text, "1 h 0 min");
	assert_string_equal(human_count(UINT64_MAX).text, "18,446,744,073,709,551,615");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(sizes_as_people_type_them),
		cmocka_unit_test(doubtful_sizes_are_refused),
		cmocka_unit_test(durations),
		cmocka_unit_test(rounding_carries_into_the_next_unit),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
