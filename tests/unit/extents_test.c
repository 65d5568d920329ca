// SPDX-License-Identifier: GPL-2.0
#include "policy/extents.h"
#include "policy_test.h"

#define SECTORS 12000U

static struct rc_extents set;
static bool wanted[SECTORS];

static void want(u64 start, u64 end, bool member)
{
	while (start < end)
		wanted[start++] = member;
}

/* Returns how many of the wanted sectors the set has forgotten. */
static u64 check_set(void)
{
	u64 sector, sectors = 0, forgotten = 0;
	const struct rc_extent *extent;

	rc_for_each_extent(extent, &set) {
		assert_true(extent->start < extent->end);
		assert_true(extent == set.extent || extent[-1].end < extent->start);
		sectors += extent->end - extent->start;
	}
	assert_int_equal(sectors, set.sectors);
	for (sector = 0; sector < SECTORS; sector++) {
		bool member = rc_extents_touch(&set, sector, sector + 1);

		assert_true(wanted[sector] || !member);
		forgotten += wanted[sector] && !member;
	}
	return forgotten;
}

static int begin(void **state)
{
	rc_extents_clear(&set);
	want(0, SECTORS, false);
	return 0;
}

static void is_exact_while_there_is_room(void **state)
{
	for (int i = 0; i < 300; i++) {
		u64 start = draw(300), end = start + 1 + draw(i % 10 ? 6 : 60);
		bool adds = draw(2);

		if (adds)
			assert_true(rc_extents_add(&set, start, end));
		else
			rc_extents_remove(&set, start, end);
		want(start, end, adds);
		assert_int_equal(check_set(), 0);
	}
}

static void forgets_but_never_invents_when_full(void **state)
{
	for (u64 start = 0; start < 10ULL * RC_MAX_EXTENTS; start += 10) {
		assert_true(rc_extents_add(&set, start, start + 8));
		want(start, start + 8, true);
	}
	assert_false(rc_extents_add(&set, SECTORS - 2, SECTORS));
	assert_int_equal(check_set(), 0);

	rc_extents_remove(&set, 11, 12);
	rc_extents_remove(&set, 25, 26);
	want(11, 12, false);
	want(25, 26, false);
	assert_int_equal(check_set(), 1 + 2);

	/* Joining two makes room. */
	assert_true(rc_extents_add(&set, 38, 40));
	assert_true(rc_extents_add(&set, SECTORS - 2, SECTORS));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup(is_exact_while_there_is_room, begin),
		cmocka_unit_test_setup(forgets_but_never_invents_when_full, begin),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
