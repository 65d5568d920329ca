// SPDX-License-Identifier: GPL-2.0
/*
 * Whether there is room for another dirty version. Shards take their room in
 * batches while there is plenty, and block by block near a limit: see tally.h.
 */

#include "store/dirty.h"

struct rc_backlog rc_dirty_backlog(struct rc_dirty *dirty)
{
	return (struct rc_backlog){
		.blocks = rc_dirty_unwritten(dirty),
		.runs = atomic_long_read(&dirty->runs),
		.streams = atomic_long_read(&dirty->streaming) + atomic_long_read(&dirty->due) +
			   atomic_long_read(&dirty->leaving),
		.unlogged = rc_dirty_unlogged(dirty) + READ_ONCE(dirty->homebound),
	};
}

u64 rc_dirty_excess(struct rc_dirty *dirty, u64 waiting)
{
	struct rc_backlog backlog = rc_dirty_backlog(dirty);

	return rc_backlog_excess(&backlog, &dirty->bound, waiting);
}

bool rc_dirty_crowded(struct rc_dirty *dirty)
{
	return rc_dirty_unwritten(dirty) > READ_ONCE(dirty->limits.early) ||
	       rc_dirty_excess(dirty, 1);
}

bool rc_dirty_pressing(struct rc_dirty *dirty)
{
	return rc_dirty_awaited(dirty) ||
	       rc_dirty_unwritten(dirty) > READ_ONCE(dirty->limits.delay) ||
	       atomic_long_read(&dirty->runs) >= READ_ONCE(dirty->bound.runs);
}

bool rc_dirty_scattered(struct rc_dirty *dirty)
{
	struct rc_backlog backlog = rc_dirty_backlog(dirty);
	/* They hold on to a log's space as well as to the cache's. */
	bool log_short = READ_ONCE(dirty->space.live) && rc_space_nearly_full(&dirty->space);

	return backlog.runs >= dirty->bound.runs ||
	       rc_excess(backlog.blocks, backlog.streams) >
		       READ_ONCE(dirty->limits.early) / (log_short ? 2 : 1);
}

bool rc_dirty_admits(struct rc_dirty *dirty, struct rc_shard *shard, enum rc_claimant claimant,
		     bool leads)
{
	struct rc_account *account = rc_account_of(dirty, shard);
	struct rc_backlog backlog = rc_dirty_backlog(dirty);
	struct rc_applicant applicant = {
		.claimant = claimant,
		.leads = leads,
		.held = READ_ONCE(dirty->held),
		.held_blocks = READ_ONCE(dirty->held_blocks),
	};

	/* A write must not be held for the credit that it took for its own blocks. */
	backlog.blocks -= account->unwritten.credit;
	backlog.unlogged -= account->open.credit;
	backlog.streams -= account->due.credit;
	return rc_backlog_admits(&backlog, &dirty->bound, &applicant);
}

bool rc_dirty_fits_all(struct rc_dirty *dirty, enum rc_claimant claimant, u32 blocks)
{
	struct rc_applicant applicant = { .claimant = claimant, .leads = true };
	u64 wanted = READ_ONCE(dirty->held_blocks) + blocks;
	struct rc_backlog backlog = rc_dirty_backlog(dirty);

	if (READ_ONCE(dirty->starved) ||
	    atomic_long_read(&dirty->total) + wanted > READ_ONCE(dirty->limits.delay))
		return false;
	if (READ_ONCE(dirty->space.live) && !rc_space_ample(&dirty->space, wanted))
		return false;
	backlog.blocks += wanted;
	backlog.streams += wanted;
	backlog.unlogged += wanted;
	backlog.runs += READ_ONCE(dirty->held);
	return rc_backlog_admits(&backlog, &dirty->bound, &applicant);
}

/* Credit that lay idle in one shard must not hold up the writers of another. */
static u32 spare_total(struct rc_dirty *dirty, struct rc_account *account, long total)
{
	return rc_min(rc_tally_spare(&account->total, account->coming),
		      rc_excess(READ_ONCE(dirty->limits.delay), total + 1));
}

static bool take_credit(struct rc_dirty *dirty, struct rc_account *account,
			enum rc_claimant claimant)
{
	bool bulk = claimant == RC_BULK;
	long limit = bulk ? READ_ONCE(dirty->limits.bulk) : READ_ONCE(dirty->limits.dirty);
	long total = atomic_long_read(&dirty->total), credit;

	do {
		if (total >= limit)
			return false;
		credit = min(1L + spare_total(dirty, account, total), limit - total);
	} while (!atomic_long_try_cmpxchg(&dirty->total, &total, total + credit));
	account->total.credit = credit;
	return true;
}

static void trim_total(struct rc_dirty *dirty, struct rc_account *account)
{
	rc_tally_trim(&account->total, &dirty->total,
		      spare_total(dirty, account, atomic_long_read(&dirty->total)));
}

static bool promise(struct rc_dirty *dirty, struct rc_account *account, enum rc_claimant claimant)
{
	if (!account->promises)
		account->promises =
			rc_space_promise(&dirty->space, claimant,
					 rc_tally_spare(&account->open, account->coming));
	if (!account->promises)
		return false;
	account->promises--;
	return true;
}

void rc_dirty_return_promises(struct rc_dirty *dirty, struct rc_account *account)
{
	if (account->promises)
		rc_space_release(&dirty->space, account->promises);
	account->promises = 0;
}

bool rc_dirty_charge(struct rc_dirty *dirty, struct rc_shard *shard, enum rc_claimant claimant)
{
	struct rc_account *account = rc_account_of(dirty, shard);

	if (!account->total.credit && !take_credit(dirty, account, claimant))
		return false;
	if (shard->logging && !promise(dirty, account, claimant)) {
		trim_total(dirty, account);
		return false;
	}
	account->total.credit--;
	account->total.count++;
	rc_tally_inc(&account->unwritten, &dirty->unwritten, account->coming);
	return true;
}

void rc_dirty_tighten(struct rc_dirty *dirty, struct rc_account *account)
{
	if (likely(!rc_dirty_awaited(dirty)))
		return;
	rc_tally_trim(&account->runs, &dirty->runs, 0);
	rc_tally_trim(&account->unwritten, &dirty->unwritten, 0);
}

void rc_dirty_uncharge(struct rc_dirty *dirty, struct rc_shard *shard)
{
	struct rc_account *account = rc_account_of(dirty, shard);

	rc_tally_dec(&account->unwritten, &dirty->unwritten, account->coming);
	account->total.count--;
	account->total.credit++;
	trim_total(dirty, account);
	rc_dirty_tighten(dirty, account);
}

static void trim(struct rc_tally *tally, atomic_long_t *sum)
{
	rc_tally_trim(tally, sum, rc_tally_spare(tally, 0));
}

void rc_dirty_balance(struct rc_dirty *dirty, struct rc_shard *shard)
{
	struct rc_account *account = rc_account_of(dirty, shard);
	long peak = atomic_long_read(&dirty->peak), total;

	if (account->expected) {
		account->expected = false;
		account->coming = 0;
		trim_total(dirty, account);
		trim(&account->unwritten, &dirty->unwritten);
		trim(&account->open, &dirty->open);
		trim(&account->streaming, &dirty->streaming);
		trim(&account->due, &dirty->due);
		trim(&account->written, &dirty->written);
		if (account->promises > rc_tally_spare(&account->open, 0))
			rc_dirty_return_promises(dirty, account);
		if (rc_ages_overdrawn(&account->ages)) {
			spin_lock(&dirty->lock);
			rc_ages_balance(&dirty->ages, &account->ages);
			spin_unlock(&dirty->lock);
		}
	}

	rc_dirty_tighten(dirty, account);
	total = atomic_long_read(&dirty->total);
	while (peak < total && !atomic_long_try_cmpxchg(&dirty->peak, &peak, total))
		;
}

u64 rc_dirty_count(struct rc_dirty *dirty)
{
	u64 count = 0;
	unsigned int i;

	for (i = 0; i < RC_SHARDS; i++) {
		/* These are from different moments, and could add up to more than there ever was. */
		count += data_race(dirty->accounts[i].total.count);
	}
	return rc_min(count, atomic_long_read(&dirty->total));
}

u64 rc_dirty_count_unlogged(struct rc_dirty *dirty)
{
	struct rc_account *account;
	u64 count = 0;

	for (account = dirty->accounts; account < dirty->accounts + RC_SHARDS; account++) {
		/* As above. */
		count += data_race(account->open.count + account->streaming.count +
				   account->frozen.count);
	}
	return rc_min(count, rc_dirty_unlogged(dirty));
}
