/* SPDX-License-Identifier: GPL-2.0 */
/* The keys of the table line and of messages. Nothing here sleeps. */
#ifndef RC_SETTINGS_H
#define RC_SETTINGS_H

#include <linux/limits.h>
#include <linux/types.h>

#define RC_AUTO U32_MAX

enum rc_durability {
	RC_STRICT,
	RC_ORDERED,
	RC_UNSAFE,
};

struct rc_settings {
	u64 cache_bytes;
	u32 durability;
	u32 commit_interval;
	u32 log_timeout;
	u32 shutdown_timeout;
	u32 dirty_limit;
	u32 max_age;
	u32 update_policy;
	u32 decluster_range;
	u32 decluster_threshold;
	u32 oaw;
	u32 read_priority;
	u32 write_behind;
	u32 readahead;
	u32 write_through;
	u32 check_stamp;
	u32 forget_discarded;
};

/* How many keys rc_settings_emit() prints. */
extern const unsigned int rc_nr_options;

extern const char *const rc_durability_names[];

void rc_settings_init(struct rc_settings *settings);

/* These return NULL, or the cause of their refusal. */
char *rc_settings_set(struct rc_settings *settings, const char *key, const char *value);
char *rc_settings_set_size(struct rc_settings *settings, const char *value);
char *rc_settings_check(const struct rc_settings *settings, bool has_log);

/* Does @key have a say in what a crash leaves? */
bool rc_settings_names_mode(const char *key);

/* Print " key value" for every key but the log and the size. Returns the length. */
unsigned int rc_settings_emit(const struct rc_settings *settings, char *result,
			      unsigned int maxlen);

#endif
