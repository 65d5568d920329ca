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
#include "trial/waits.h"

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

static const double slow[] = { 100, 104, 98, 98 }, fast[] = { 81, 83, 77, 79 };

/* A build that keeps the volume busy for half of its time, and never flushes. */
static struct trial *make_trial(const double *without, const double *with, int rounds)
{
	static char *const command[] = { "make", NULL };
	struct trial *trial = xcalloc(1, sizeof(*trial));

	trial->command = command;
	trial->rounds = rounds;
	trial->rounds_done = rounds;
	for (int i = 0; i < rounds; i++) {
		for (int side = 0; side < NR_SIDES; side++) {
			double *value = trial->periods[i][side].value;

			value[MEASURE_TIME] = side == WITH ? with[i] : without[i];
			value[MEASURE_BUSY] = 50;
			value[MEASURE_OFFERED] = 1e9;
		}
	}
	return trial;
}

static struct trial *with_all(struct trial *trial, enum measure measure, double value)
{
	for (int i = 0; i < trial->rounds; i++)
		for (int side = 0; side < NR_SIDES; side++)
			trial->periods[i][side].value[measure] = value;
	return trial;
}

/* Frees @trial. */
static void expect(struct trial *trial, const char *verdict, const char *step)
{
	struct report *report = trial_report(trial);
	size_t size;
	char *text;
	FILE *out = open_memstream(&text, &size);

	report_write_json(report, out);
	fclose(out);
	if (!strstr(text, verdict) || !strstr(strstr(text, "\"next_step\"") ?: "", step))
		fail_msg("expected '%s' and '%s' in %.700s", verdict, step, text);
	assert_int_equal(!!strstr(text, "\"command\""), !!strstr(text, "The cache helps"));
	report_free(report);
	free(text);
	free(trial);
}

static void only_a_clear_difference_is_a_verdict(void **state)
{
	static const double erratic[] = { 60, 120, 70, 110 }, same[] = { 101, 103, 98, 99 };

	expect(make_trial(slow, fast, 4), "The cache helps. Build time fell by 20%",
	       "ramcachectl enable");
	expect(make_trial(fast, slow, 4), "The cache hurts. Build time rose by 25%", "analyze");
	expect(make_trial(slow, erratic, 4), "No clear difference. Build time changed by -10%",
	       "--rounds 16");
	expect(make_trial(slow, same, 4), "No clear difference.", "gains less than 5%");
	expect(make_trial(slow, fast, 1), "No clear difference.", "--rounds 4");
}

static void a_gain_that_the_volume_cannot_explain_is_none(void **state)
{
	expect(with_all(make_trial(slow, fast, 4), MEASURE_BUSY, 1), "No clear difference.",
	       "busy for only 1.0%");
	expect(with_all(make_trial(slow, fast, 4), MEASURE_OFFERED, 0), "\"untouched\"",
	       "a folder on the volume");
}

static void long_flushes_point_to_a_log_and_then_to_ordered(void **state)
{
	struct trial *trial = with_all(make_trial(slow, slow, 4), MEASURE_FLUSHING, 40);

	expect(trial, "No clear difference.", "40% of the time; a log would");
	trial = with_all(make_trial(slow, fast, 4), MEASURE_FLUSHING, 40);
	trial->log_bytes = 1 << 30;
	expect(trial, "The cache helps.", "--durability ordered");
}

static void flushes_that_overlap_are_waited_for_once(void **state)
{
	static const struct trace_request requests[] = {
		{ .time_ns = 0, .latency_ns = 10, .op = TRACE_FLUSH, .flags = TRACE_PREFLUSH },
		{ .time_ns = 2, .latency_ns = 3, .op = TRACE_FLUSH, .flags = TRACE_PREFLUSH },
		{ .time_ns = 8, .latency_ns = 7, .op = TRACE_WRITE, .flags = TRACE_FUA },
		{ .time_ns = 20, .latency_ns = 5, .op = TRACE_READ },
		{ .time_ns = 30, .latency_ns = 100, .op = TRACE_WRITE },
		{ .time_ns = 200,
		  .latency_ns = TRACE_UNKNOWN,
		  .op = TRACE_WRITE,
		  .flags = TRACE_FUA },
	};
	struct waits waits = {};

	for (size_t i = 0; i < ARRAY_SIZE(requests); i++)
		waits_add(&waits, &requests[i]);
	assert_int_equal(waits.flushes, 4);
	assert_int_equal(waits.flushing.total_ns, 15);
	assert_int_equal(waits.busy.total_ns, 120);
	assert_int_equal(waits.awaited, 2);
	assert_int_equal(waits.awaited_ns, 25);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_interval_matches_the_textbook),
		cmocka_unit_test(unknown_samples_are_left_out),
		cmocka_unit_test(only_a_clear_difference_is_a_verdict),
		cmocka_unit_test(a_gain_that_the_volume_cannot_explain_is_none),
		cmocka_unit_test(long_flushes_point_to_a_log_and_then_to_ordered),
		cmocka_unit_test(flushes_that_overlap_are_waited_for_once),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
