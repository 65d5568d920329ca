// SPDX-License-Identifier: GPL-2.0
/* A short, seeded fuzzing of the trace parsers. "make fuzz-traces" is the long one. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <linux/blktrace_api.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli.h"
#include "trace_fuzz.h"

#define ROUNDS 600
#define ROOM 8192

struct sample {
	uint8_t data[ROOM];
	size_t size;
};

static unsigned short seed[3] = { 6, 1, 12 };

static size_t draw(size_t below)
{
	return nrand48(seed) % below;
}

static void insert(struct sample *sample, size_t at, const void *data, size_t length)
{
	if (sample->size + length > ROOM)
		return;
	memmove(sample->data + at + length, sample->data + at, sample->size - at);
	memmove(sample->data + at, data, length);
	sample->size += length;
}

static void mutate(struct sample *sample)
{
	static const char *const words[] = {
		"0",
		"99999",
		"18446744073709551615",
		"E+30",
		"-",
		",",
		";",
		"\"",
		"\n",
		" + ",
		"F",
		": ",
		"(",
		")",
		"[",
		"=",
		"us",
		"\t",
		"1266874889.",
		"CPU:0 [LOST 9 EVENTS]\n",
	};
	const char *word = words[draw(ARRAY_SIZE(words))];
	size_t at = draw(sample->size), length = draw(sample->size - at) % 200;

	switch (draw(5)) {
	case 0:
		sample->data[at] = draw(256);
		break;
	case 1:
		sample->data[at] ^= 1U << draw(8);
		break;
	case 2:
		insert(sample, at, word, strlen(word));
		break;
	case 3:
		insert(sample, draw(sample->size), sample->data + at, length);
		break;
	default:
		memmove(sample->data + at, sample->data + at + length, sample->size - at - length);
		sample->size -= length;
	}
}

static void fuzz(const struct sample *original)
{
	FILE *messages = stderr;
	int accepted = 0;

	assert_true(trace_fuzz_one(original->data, original->size, true));
	stderr = fopen("/dev/null", "w");
	for (int round = 0; round < ROUNDS; round++) {
		struct sample sample = *original;

		for (size_t changes = 1 + draw(12); changes; changes--)
			mutate(&sample);
		if (round % 8 == 1)
			sample.size = draw(sample.size);
		accepted += trace_fuzz_one(sample.data, sample.size, round % 15 == 0);
	}
	fclose(stderr);
	stderr = messages;
	/* Damage to some records must not cost the others. */
	assert_in_range(accepted, ROUNDS / 2, ROUNDS);
}

static void damaged_text_is_survived(void **state)
{
	static const char *const paths[] = {
		"tests/fixtures/traces/disk.blkparse",	   "tests/fixtures/traces/stack.blkparse",
		"tests/fixtures/traces/server.csv",	   "tests/fixtures/traces/server.load",
		"tests/fixtures/traces/linux-3.ftrace",	   "tests/fixtures/traces/linux-6.1.perf",
		"tests/fixtures/traces/linux-6.12.ftrace", "tests/fixtures/traces/linux-6.12.raw",
	};

	for (size_t i = 0; i < ARRAY_SIZE(paths); i++) {
		FILE *file = fopen(paths[i], "r");
		struct sample sample;

		assert_non_null(file);
		sample.size = fread(sample.data, 1, ROOM, file);
		fclose(file);
		fuzz(&sample);
	}
}

static void damaged_binary_is_survived(void **state)
{
	static const uint32_t actions[] = {
		BLK_TA_REMAP, BLK_TA_QUEUE, BLK_TA_SPLIT, BLK_TA_ISSUE, BLK_TA_COMPLETE,
	};
	struct sample sample = {};

	for (size_t i = 0; i < 10 * ARRAY_SIZE(actions); i++) {
		size_t request = i / ARRAY_SIZE(actions);
		struct blk_io_trace_remap payload = {};
		struct blk_io_trace record = {
			.magic = BLK_IO_TRACE_MAGIC | BLK_IO_TRACE_VERSION,
			.time = i * 1000000,
			.sector = request * 64,
			.bytes = 8192,
			.action = actions[i % ARRAY_SIZE(actions)] |
				  BLK_TC_ACT(request % 2 ? BLK_TC_WRITE : BLK_TC_READ),
			.device = 8U << 20,
			.pdu_len = sizeof(payload),
		};

		insert(&sample, sample.size, &record, sizeof(record));
		insert(&sample, sample.size, &payload, sizeof(payload));
	}
	fuzz(&sample);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(damaged_text_is_survived),
		cmocka_unit_test(damaged_binary_is_survived),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
