/* SPDX-License-Identifier: GPL-2.0 */
/* Noticing that the origin has fallen silent, and announcing changes of health. */
#ifndef RC_WATCH_H
#define RC_WATCH_H

#include <linux/workqueue.h>

/* Longer than a busy disk takes over a flush. With the probe, it shows a silence within 15 s. */
#define RC_STALLED_MS 6000U

struct rc_cache;

/* Only its own work writes this. */
struct rc_watch {
	struct delayed_work work;
	struct work_struct probe;
	struct rc_silence {
		u32 answered;
		u64 since; /* ms; 0 while no request is out */
	} silences[2]; /* of READ and WRITE, since an origin may hold up only one kind */
	u64 heard_at; /* ms */
	u64 silent_ms;
	int health; /* as last announced */
};

/* Unlike silent_ms, which may be a second old, this is false as soon as an answer has come. */
bool rc_watch_silent_for(struct rc_cache *cache, u64 ms);

/* These may sleep. */
void rc_watch_init(struct rc_cache *cache);
void rc_watch_start(struct rc_cache *cache);
void rc_watch_stop(struct rc_cache *cache);

#endif
