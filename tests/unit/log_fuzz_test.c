// SPDX-License-Identifier: GPL-2.0
/*
 * Builds random logs, mangles them and replays them under the sanitizers. The
 * model aborts on a write by the check, or on a request out of bounds.
 * FUZZ_ROUNDS and FUZZ_SEED set the length and the start; round N of a run is
 * round 0 of the seed N further on.
 */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>

#include <cmocka.h>

#include "log_model.h"

#define MAX_COMMITS 12

struct round {
	_Alignas(8) u8 stamp[RC_BLOCK_SIZE];
	unsigned short random[3];
	struct log_model *model;
	unsigned int commits, records;
	u64 commit_lsn[MAX_COMMITS];
	u64 record_lsn[2 * MAX_COMMITS];
};

static u64 seed;

static u32 below(struct round *round, u32 limit)
{
	return nrand48(round->random) % limit;
}

static void add_record(struct round *round, bool last)
{
	/* The two records of a commit hold different blocks. */
	u32 i, block = last ? 128 : 0, count = below(round, 9);
	struct rc_entry entries[8];

	for (i = 0; i < count; i++) {
		struct rc_entry *entry = &entries[i];

		*entry = (struct rc_entry){ RC_ENTRY_DATA, .sector = block * RC_BLOCK_SECTORS };
		entry->mask = below(round, 2) ? RC_ALL_SECTORS : 1 + below(round, RC_ALL_SECTORS);
		block += below(round, 2) ? 1 : 16;
		if (below(round, 5))
			continue;
		entry->type = below(round, 2) ? RC_ENTRY_ZERO : RC_ENTRY_DISCARD;
		entry->sector = below(round, MODEL_SECTORS);
		entry->sectors = 1 + below(round, MODEL_SECTORS - entry->sector);
	}
	round->record_lsn[round->records++] = model_append(round->model, entries, count, last);
}

static void build(struct round *round)
{
	u32 commits;

	*round = (struct round){ .random = { seed >> 16, seed * 40503, seed } };
	commits = 1 + below(round, MAX_COMMITS);
	round->model = model_new(RC_MIN_RING_BLOCKS + below(round, 400), below(round, 5000));
	while (round->commits < commits) {
		round->commit_lsn[round->commits++] = round->model->next.lsn;
		if (below(round, 2))
			add_record(round, false);
		add_record(round, true);
	}
	rc_stamp_encode(&round->model->stamp, round->stamp);
}

/* Without a new sum: accidents must be noticed, and all before them kept. */
static void damage_once(struct round *round)
{
	struct log_model *model = round->model;
	u64 lsn = model->stamp.tail.lsn + below(round, model->next.lsn - model->stamp.tail.lsn);
	unsigned int hit = round->commits - 1;

	assert_int_equal(model_check(model), RC_FORMAT_OK);
	assert_int_equal(rc_replay_apply(&model->replay), RC_FORMAT_OK);
	assert_true(memcmp(model->origin, model->expected, MODEL_BYTES) == 0);
	model->stamp.state = RC_STAMP_CLOSING;

	while (round->commit_lsn[hit] > lsn)
		hit--;
	model_block(model, lsn)[below(round, RC_BLOCK_SIZE)] ^= 1 + below(round, 255);
	assert_int_equal(model_check(model),
			 hit == round->commits - 1 ? RC_FORMAT_OK : RC_FORMAT_LOG_DAMAGED);
	assert_int_equal(model_commits(model), hit);
}

static u64 awkward_value(struct round *round, u64 old)
{
	switch (below(round, 5)) {
	case 0:
		return old + below(round, 17) - 8;
	case 1:
		return old ^ 1ULL << below(round, 64);
	case 2:
		return (1ULL << below(round, 64)) - below(round, 2);
	case 3:
		return -(u64)below(round, 9);
	default:
		return below(round, 2 * MODEL_SECTORS);
	}
}

static void forge_field(struct round *round)
{
	struct log_model *model = round->model;
	u8 *block = model_block(model, round->record_lsn[below(round, round->records)]);
	size_t offset = 16 + 4 * below(round, 40), size = below(round, 2) ? 4 : 8;
	u64 value = 0;

	if (!below(round, 3))
		block = below(round, 3) ? round->stamp : model->log;
	memcpy(&value, block + offset, size);
	value = awkward_value(round, value);
	memcpy(block + offset, &value, size);
	model_reseal(block);
}

/* With correct sums: whatever is accepted must stay in bounds, and apply in full. */
static void forge(struct round *round)
{
	struct log_model *model = round->model;
	u32 forgeries = 1 + below(round, 4);
	enum rc_format_error error;

	while (forgeries--)
		forge_field(round);
	if (!below(round, 20))
		model->log_blocks = below(round, model->log_blocks);
	/* A caller takes only a stamp that stands where it says. */
	if (rc_stamp_decode(&model->stamp, round->stamp) || model->stamp.sectors > MODEL_SECTORS)
		return;
	if (!below(round, 4))
		model_set_mark(model, awkward_value(round, model->stamp.head));

	error = model_check(model);
	assert_non_null(rc_format_strerror(error));
	assert_true(model->replay.end.lsn - model->stamp.tail.lsn <= model->stamp.ring_blocks);
	assert_int_equal(rc_replay_apply(&model->replay), RC_FORMAT_OK);
}

static u64 setting(const char *name, u64 fallback)
{
	const char *text = getenv(name);

	return text && *text ? strtoull(text, NULL, 10) : fallback;
}

static void fuzz(void (*mangle)(struct round *round))
{
	u64 rounds = setting("FUZZ_ROUNDS", 300);
	struct round round;

	for (seed = setting("FUZZ_SEED", 1); rounds; rounds--, seed++) {
		build(&round);
		mangle(&round);
		model_free(round.model);
	}
}

static void damaged_logs_are_noticed(void **state)
{
	fuzz(damage_once);
}

static void forged_logs_stay_in_bounds(void **state)
{
	fuzz(forge);
}

static int print_seed(void **state)
{
	print_message("# stopped at seed %llu\n", (unsigned long long)seed);
	return 0;
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		cmocka_unit_test_teardown(damaged_logs_are_noticed, print_seed),
		cmocka_unit_test_teardown(forged_logs_stay_in_bounds, print_seed),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
