// SPDX-License-Identifier: GPL-2.0
/*
 * An origin that queues requests, as multipath does without paths, gives no error,
 * and can block every worker that touches it. This one never does. It looks once a
 * second at whether requests are out, and whether any has been answered.
 */

#include "cache/cache.h"

#define TICK_MS 1000U

/* Dirty data may be held for minutes. Meanwhile an idle origin gets a read this often. */
#define PROBE_MS 5000U

static void probe_work(struct work_struct *work)
{
	rc_origin_ping(&container_of(work, struct rc_cache, watch.probe)->origin);
}

/* Returns for how long requests of @direction have gone unanswered. */
static u64 listen(struct rc_cache *cache, int direction, u64 now)
{
	struct rc_silence *silence = &cache->watch.silences[direction];
	struct rc_traffic *traffic = &cache->origin.traffic[direction];
	u32 answered = atomic_read_acquire(&traffic->answered);

	if (answered != silence->answered) {
		WRITE_ONCE(silence->since, 0);
		/* Pairs with rc_watch_silent_for(). */
		smp_store_release(&silence->answered, answered);
		cache->watch.heard_at = now;
	}
	if (!silence->since && (u32)atomic_read(&traffic->asked) != answered)
		WRITE_ONCE(silence->since, now);
	return silence->since ? now - silence->since : 0;
}

bool rc_watch_silent_for(struct rc_cache *cache, u64 ms)
{
	int direction;

	for (direction = READ; direction <= WRITE; direction++) {
		struct rc_silence *silence = &cache->watch.silences[direction];
		/* Pairs with listen(). */
		u32 answered = smp_load_acquire(&silence->answered);
		u64 since = READ_ONCE(silence->since);

		if (since && rc_now_ms() - since >= ms &&
		    answered == (u32)atomic_read(&cache->origin.traffic[direction].answered))
			return true;
	}
	return false;
}

static void report_silence(struct rc_cache *cache, u64 silent_ms)
{
	bool was_stalled = cache->watch.silent_ms >= RC_STALLED_MS;

	if (silent_ms >= RC_STALLED_MS && !was_stalled)
		rc_error(&cache->ctx, "the origin %pg has not answered for %u s; %lu KiB are dirty",
			 cache->origin.bdev, RC_STALLED_MS / 1000, rc_dirty_kib(&cache->dirty));
	else if (silent_ms < RC_STALLED_MS && was_stalled)
		rc_info(&cache->ctx, "the origin answers again");
	WRITE_ONCE(cache->watch.silent_ms, silent_ms);
}

/* "dmsetup wait" and dmeventd wake when the state changes. */
static void announce_health(struct rc_cache *cache)
{
	enum rc_health health = rc_cache_health(cache);

	if (health == cache->watch.health)
		return;
	if (cache->watch.health == RC_HEALTH_FAILED)
		rc_info(&cache->ctx, "the origin takes writes again");
	cache->watch.health = health;
	dm_table_event(cache->ctx.binding.table);
}

static void watch_work(struct work_struct *work)
{
	struct rc_cache *cache = container_of(work, struct rc_cache, watch.work.work);
	struct rc_watch *watch = &cache->watch;
	u64 now = rc_now_ms();

	report_silence(cache, rc_max(listen(cache, READ, now), listen(cache, WRITE, now)));
	announce_health(cache);

	if (!atomic_long_read(&cache->dirty.total) || rc_origin_busy(&cache->origin))
		watch->heard_at = now;
	else if (now - watch->heard_at >= PROBE_MS)
		queue_work(cache->ctx.checkpoint_wq, &watch->probe);
	queue_delayed_work(cache->ctx.copy_wq, &watch->work, msecs_to_jiffies(TICK_MS));
}

void rc_watch_start(struct rc_cache *cache)
{
	cache->watch.heard_at = rc_now_ms();
	queue_delayed_work(cache->ctx.copy_wq, &cache->watch.work, 0);
}

void rc_watch_stop(struct rc_cache *cache)
{
	cancel_delayed_work_sync(&cache->watch.work);
	cancel_work_sync(&cache->watch.probe);
	report_silence(cache, 0);
}

void rc_watch_init(struct rc_cache *cache)
{
	INIT_DELAYED_WORK(&cache->watch.work, watch_work);
	INIT_WORK(&cache->watch.probe, probe_work);
}
