// SPDX-License-Identifier: GPL-2.0
/* The transitions of block.h that happen inside a shard. */

#include <linux/list_sort.h>

#include "base/trace.h"
#include "store/dirty.h"

void rc_dirty_start_run(struct rc_dirty *dirty, struct rc_shard *shard, struct rc_block *block)
{
	block->leads = true;
	rc_tally_inc(&rc_account_of(dirty, shard)->runs, &dirty->runs, 0);
}

static void end_run(struct rc_dirty *dirty, struct rc_shard *shard, struct rc_block *block)
{
	if (block->leads)
		rc_tally_dec(&rc_account_of(dirty, shard)->runs, &dirty->runs, 0);
	block->leads = false;
}

static bool age_less(struct rb_node *a, const struct rb_node *b)
{
	return rb_entry(a, struct rc_block, age_node)->since <
	       rb_entry(b, struct rc_block, age_node)->since;
}

static void start_ageing(struct rc_dirty *dirty, struct rc_shard *shard, struct rc_block *block)
{
	struct rc_account *account = rc_account_of(dirty, shard);
	u64 born = block->since;
	struct rc_arrival arrival = { .block = block->nr, .born = born, .coming = account->coming };

	if (!rc_ages_add_alone(&account->ages, &arrival)) {
		spin_lock(&dirty->lock);
		rc_ages_add(&dirty->ages, &account->ages, &dirty->rules, &arrival, rc_now_ms());
		spin_unlock(&dirty->lock);
	}
	block->since = arrival.born;
	rb_add_cached(&block->age_node, &shard->ageing, age_less);

	if (block->since != born) {
		rc_count(dirty->ctx, RC_DECLUSTERED, 1);
		trace_ramcache_decluster(dirty->ctx->devt, rc_sector_of(block->nr),
					 born - block->since);
	}
}

static void stop_ageing(struct rc_dirty *dirty, struct rc_shard *shard, struct rc_block *block)
{
	struct rc_account *account = rc_account_of(dirty, shard);

	rb_erase_cached(&block->age_node, &shard->ageing);
	if (rc_ages_remove_alone(&account->ages, block->since, account->coming))
		return;
	spin_lock(&dirty->lock);
	rc_ages_remove(&dirty->ages, &account->ages, block->since);
	spin_unlock(&dirty->lock);
}

void rc_dirty_link(struct rc_dirty *dirty, struct rc_shard *shard, struct rc_block *block,
		   enum rc_state state)
{
	struct rc_account *account = rc_account_of(dirty, shard);

	lockdep_assert_held(&shard->lock);
	block->state = state;
	switch (state) {
	case RC_OPEN:
		block->turn = account->turns[false];
		list_add_tail(&block->list, &shard->open);
		rc_tally_inc(&account->open, &dirty->open, account->coming);
		break;
	case RC_STREAMING:
		block->turn = account->turns[true];
		list_add_tail(&block->list, &shard->streaming);
		rc_tally_inc(&account->streaming, &dirty->streaming, account->coming);
		break;
	case RC_DIRTY:
		start_ageing(dirty, shard, block);
		break;
	case RC_DUE:
		list_add_tail(&block->list, &shard->due);
		rc_tally_inc(&account->due, &dirty->due, account->coming);
		break;
	case RC_WRITTEN:
		list_add_tail(&block->list, &shard->written);
		rc_tally_inc(&account->written, &dirty->written, account->coming);
		rc_tally_dec(&account->unwritten, &dirty->unwritten, account->coming);
		end_run(dirty, shard, block);
		rc_dirty_tighten(dirty, account);
		break;
	default:
		WARN_ON_ONCE(1);
	}
}

void rc_dirty_unlink(struct rc_dirty *dirty, struct rc_shard *shard, struct rc_block *block)
{
	struct rc_account *account = rc_account_of(dirty, shard);

	lockdep_assert_held(&shard->lock);
	rc_dirty_refresh(dirty, shard, block);
	switch (block->state) {
	case RC_OPEN:
		rc_tally_dec(&account->open, &dirty->open, account->coming);
		break;
	case RC_STREAMING:
		rc_tally_dec(&account->streaming, &dirty->streaming, account->coming);
		break;
	case RC_FROZEN:
		rc_tally_dec(&account->frozen, &dirty->frozen, 0);
		break;
	case RC_DIRTY:
		stop_ageing(dirty, shard, block);
		return;
	case RC_DUE:
		rc_tally_dec(&account->due, &dirty->due, account->coming);
		break;
	case RC_WRITTEN:
		rc_tally_inc(&account->unwritten, &dirty->unwritten, account->coming);
		rc_tally_dec(&account->written, &dirty->written, account->coming);
		break;
	default:
		WARN_ON_ONCE(1);
	}
	list_del(&block->list);
}

/* This may fall to a writer, so it touches no block. */
static void freeze(struct rc_dirty *dirty, struct rc_shard *shard, bool streams)
{
	struct rc_account *account = rc_account_of(dirty, shard);

	account->turns[streams]++;
	list_splice_tail_init(streams ? &shard->streaming : &shard->open, &shard->frozen);
	rc_tally_move(streams ? &account->streaming : &account->open,
		      streams ? &dirty->streaming : &dirty->open, &account->frozen, &dirty->frozen);
}

/*
 * A commit's instant is the change of the epoch. Every write looks at the
 * epoch under its shard's lock before it copies, so a write that is left out of
 * the commit cannot have completed before one that is in it began.
 */
void rc_dirty_catch_up(struct rc_dirty *dirty, struct rc_shard *shard)
{
	u32 epoch = READ_ONCE(dirty->epoch);

	if (likely(shard->epoch == epoch))
		return;
	shard->epoch = epoch;
	/* A promise that outlasted its commit would escape the account of descriptors. */
	rc_dirty_return_promises(dirty, rc_account_of(dirty, shard));
	freeze(dirty, shard, false);
	if (epoch & RC_EPOCH_STREAMS)
		freeze(dirty, shard, true);
}

u64 rc_dirty_take_frozen(struct rc_dirty *dirty, struct rc_shard *shard, struct list_head *list,
			 u64 *since)
{
	struct rc_block *block;
	u64 count = 0;

	spin_lock(&shard->lock);
	rc_dirty_catch_up(dirty, shard);
	while ((block = rc_first_block(&shard->frozen))) {
		block->state = RC_FROZEN;
		list_move_tail(&block->list, list);
		if (block->since < *since)
			WRITE_ONCE(*since, block->since);
		if (++count % RC_LOCK_BATCH == 0)
			rc_shard_relax(shard);
	}
	spin_unlock(&shard->lock);
	return count;
}

static struct rc_block *newer_than(struct rc_shard *shard, struct rc_block *block)
{
	struct rc_block *newer = rc_index_find(shard, block->nr);

	while (newer->older != block)
		newer = newer->older;
	return newer;
}

/* Take a version out of the index, or out of the chain, and let its older one stand in. */
static void unchain(struct rc_shard *shard, struct rc_block *block)
{
	if (block->shadowed) {
		newer_than(shard, block)->older = block->older;
	} else if (block->older) {
		rb_replace_node(&block->node, &block->older->node, &shard->index);
		block->older->shadowed = false;
	} else {
		rb_erase(&block->node, &shard->index);
	}
}

void rc_dirty_retire(struct rc_dirty *dirty, struct rc_shard *shard, struct rc_block *block,
		     bool durable)
{
	lockdep_assert_held(&shard->lock);
	rc_space_unpin(&dirty->space, block->pin);
	block->pin = 0;
	end_run(dirty, shard, block);

	if (durable && !block->shadowed && !block->transient &&
	    rc_store_keeps_clean(dirty->store)) {
		rc_lru_add(shard, block, rc_now_ms());
	} else {
		unchain(shard, block);
		rc_store_put(dirty->store, block);
	}
	rc_dirty_uncharge(dirty, shard);
}

/* @newer has all the sectors of its older version, and so can make up for their loss. */
static void supersede(struct rc_dirty *dirty, struct rc_shard *shard, struct rc_block *newer)
{
	newer->heir = true;
	rc_dirty_retire(dirty, shard, newer->older, false);
}

void rc_dirty_written(struct rc_dirty *dirty, struct rc_shard *shard, struct rc_block *block)
{
	struct rc_block *newer = block->shadowed ? newer_than(shard, block) : NULL;

	if (newer && newer->state >= RC_DIRTY)
		supersede(dirty, shard, newer);
	else
		rc_dirty_link(dirty, shard, block, RC_WRITTEN);
}

/* An older version that bypassed the log stays unlogged, since a FLUSH must wait for it. */
static bool can_merge(const struct rc_block *older, u8 pin)
{
	return older && older->state != RC_WRITING && (older->pin || !pin);
}

void rc_dirty_settle(struct rc_dirty *dirty, struct rc_shard *shard, struct rc_block *block, u8 pin)
{
	struct rc_block *older = block->older;

	block->pin = pin;
	if (older && older->state == RC_WRITTEN) {
		rc_dirty_unlink(dirty, shard, older);
		supersede(dirty, shard, block);
		older = NULL;
	}
	if (!can_merge(older, pin)) {
		rc_dirty_link(dirty, shard, block, block->behind ? RC_DUE : RC_DIRTY);
		return;
	}

	rc_count(dirty->ctx, RC_CANCELLED_BYTES, hweight8(older->valid) << SECTOR_SHIFT);
	rc_block_copy(older, block);
	if (pin)
		swap(older->pin, block->pin);
	older->valid = block->valid;
	older->written = block->written;
	older->hot = block->hot;
	older->rewritten = block->rewritten;
	older->doomed = block->doomed;
	rc_dirty_retire(dirty, shard, block, false);
}

void rc_dirty_stop_logging(struct rc_dirty *dirty, struct rc_shard *shard)
{
	struct rc_block *block;
	unsigned long n = 0;

	spin_lock(&shard->lock);
	while ((block = rc_first_block(&shard->open) ?: rc_first_block(&shard->streaming))) {
		rc_dirty_unlink(dirty, shard, block);
		rc_dirty_settle(dirty, shard, block, 0);
		if (++n % RC_LOCK_BATCH == 0)
			rc_shard_relax(shard);
	}
	rc_dirty_return_promises(dirty, rc_account_of(dirty, shard));
	shard->logging = false;
	spin_unlock(&shard->lock);
}

void rc_dirty_reopen(struct rc_dirty *dirty, struct rc_shard *shard, struct rc_block *block)
{
	if (block->shadowed) {
		struct rc_block *newer = newer_than(shard, block);

		newer->late = true;
		supersede(dirty, shard, newer);
		return;
	}
	block->late = true;
	rc_dirty_link(dirty, shard, block, RC_OPEN);
}

void rc_dirty_log_again(struct rc_dirty *dirty, struct rc_block *block)
{
	struct rc_shard *shard = rc_shard_of(dirty->store, block->nr);
	struct rc_block *newer;
	LIST_HEAD(blank);

	if (!rc_store_get(dirty->store, &blank, 1))
		return;
	spin_lock(&shard->lock);
	rc_dirty_catch_up(dirty, shard);
	if (block->shadowed) {
		newer = newer_than(shard, block);
		if (newer->pin) {
			rc_space_pin_again(&dirty->space, newer->pin);
			rc_space_unpin(&dirty->space, block->pin);
			block->pin = newer->pin;
		}
	} else if (shard->logging && !rc_fenced(dirty->store, shard, block->nr, block->nr + 1) &&
		   rc_dirty_charge(dirty, shard, RC_RESCUE)) {
		/* As if it had been rewritten with the same data. */
		newer = rc_index_add_version(shard, &blank, block, block->nr, 0);
		newer->since = rc_now_ms();
		rc_dirty_link(dirty, shard, newer, RC_OPEN);
		WRITE_ONCE(dirty->carrying, true);
		rc_dirty_balance(dirty, shard);
	}
	spin_unlock(&shard->lock);
	rc_store_put_list(dirty->store, &blank);
}

bool rc_dirty_is_logged(struct rc_dirty *dirty, struct bio *bio)
{
	u64 nr = rc_block_of(bio->bi_iter.bi_sector), end = rc_block_after(bio_end_sector(bio));
	struct rc_shard *shard = rc_shard_of(dirty->store, nr);
	struct rc_block *block;

	spin_lock(&shard->lock);
	while (nr < end && (block = rc_index_find(shard, nr)) && block->pin)
		nr++;
	spin_unlock(&shard->lock);
	return nr == end;
}

u64 rc_dirty_oldest(struct rc_dirty *dirty)
{
	struct rc_shard *shard;
	u64 oldest = U64_MAX;

	rc_for_each_shard(shard, dirty->store) {
		struct rc_block *block;

		/* A block that is just arriving is not the oldest. */
		if (!data_race(rb_first_cached(&shard->ageing)))
			continue;
		spin_lock(&shard->lock);
		block = rc_oldest_in(shard);
		if (block)
			oldest = min(oldest, block->since);
		spin_unlock(&shard->lock);
	}
	return oldest;
}

static int compare_blocks(void *count, const struct list_head *a, const struct list_head *b)
{
	if (++*(unsigned int *)count % RC_LOCK_BATCH == 0)
		cond_resched();
	return list_entry(a, struct rc_block, list)->nr > list_entry(b, struct rc_block, list)->nr;
}

void rc_sort_blocks(struct list_head *blocks)
{
	unsigned int count = 0;

	list_sort(&count, blocks, compare_blocks);
}

void rc_dirty_init(struct rc_dirty *dirty, struct rc_store *store)
{
	dirty->ctx = store->ctx;
	dirty->store = store;
	spin_lock_init(&dirty->lock);
	spin_lock_init(&dirty->space.lock);
}
