// SPDX-License-Identifier: GPL-2.0
/* A trial's statistics, and the verdict that it draws from them. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "report/report.h"
#include "trial/spread.h"
#include "trial/trial.h"

/* Student's own example, of hours of sleep: the difference is 1.58, from 0.700 to 2.460. */
static void the_interval_matches_the_textbook(void **state)
{
	static const double first[] = { 0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0.0, 2.0 };
	static const double second[] = { 1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4 };
	struct change change = paired_change(first, second, 10);
	double base = spread_of(first, 10).mean;

	assert_true(fabs(base - 0.75) < 1e-9);
	assert_true(fabs(spread_of(first, 10).deviation - 1.789) < 0.001);
	assert_true(fabs(change.low * base - 0.700) < 0.001);
	assert_true(fabs(change.high * base - 2.460) < 0.001);
}

static void unknown_samples_are_left_out(void **state)
{
	static const double before[] = { NAN, 10, 30 }, after[] = { 1, 5, NAN };
	struct change change = paired_change(before, after, 3);

	assert_int_equal(spread_of(before, 3).count, 2);
	assert_true(change.share == -0.5);
	assert_true(isnan(change.low));
}

static void expect_verdict(const double *without, const double *with, int rounds, const char *words,
			   bool recommends)
{
	static char *const command[] = { "make", NULL };
	struct trial *trial = xcalloc(1, sizeof(*trial));
	struct report *report;
	size_t size;
	char *text;
	FILE *out = open_memstream(&text, &size);

	trial->command = command;
	trial->rounds = rounds;
	trial->rounds_done = rounds;
	for (int i = 0; i < rounds; i++) {
		trial->periods[i][WITHOUT].value[MEASURE_TIME] = without[i];
		trial->periods[i][WITH].value[MEASURE_TIME] = with[i];
	}
	report = trial_report(trial);
	report_write_json(report, out);
	fclose(out);
	assert_non_null(strstr(text, words));
	assert_int_equal(!!strstr(text, "ramcachectl attach"), recommends);
	report_free(report);
	free(text);
	free(trial);
}

static void only_a_clear_difference_is_a_verdict(void **state)
{
	static const double slow[] = { 100, 104, 98, 98 }, fast[] = { 81, 83, 77, 79 };
	static const double erratic[] = { 60, 120, 70, 110 };

	expect_verdict(slow, fast, 4, "The cache helps. Build time fell by 20%", true);
	expect_verdict(fast, slow, 4, "The cache hurts. Build time rose by 25%", false);
	expect_verdict(slow, erratic, 4, "No clear difference. Build time changed by -10%", false);
	expect_verdict(slow, fast, 1, "No clear difference.", false);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_interval_matches_the_textbook),
		cmocka_unit_test(unknown_samples_are_left_out),
		cmocka_unit_test(only_a_clear_difference_is_a_verdict),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
