// SPDX-License-Identifier: GPL-2.0
/* dmsetup message. A message that is refused changes nothing, and logs its cause. */

#include "dm/target.h"

static int drain(struct rc_cache *cache)
{
	int r = rc_drain_interruptibly(cache);

	return r == -EINTR ? r : rc_origin_report(&cache->origin, r);
}

/* Without a log, only the origin can make data durable. */
static int commit(struct rc_cache *cache)
{
	bool logged = READ_ONCE(cache->log.state) == RC_LOG_OPEN;

	return logged ? rc_sync_request(&cache->sync, true) : drain(cache);
}

static int drop_clean(struct rc_cache *cache)
{
	rc_cache_drop_clean(cache);
	return 0;
}

static int reset_stats(struct rc_cache *cache)
{
	rc_reset_stats(cache);
	return 0;
}

static const struct command {
	const char *name;
	int (*run)(struct rc_cache *cache);
} commands[] = {
	{ "commit", commit },
	{ "drain", drain },
	{ "drop_clean", drop_clean },
	{ "reset_stats", reset_stats },
};

static const char *check_log(struct rc_cache *cache, const struct rc_settings *settings,
			     const char *key)
{
	if (!strcasecmp(key, "durability") && settings->durability == RC_ORDERED &&
	    READ_ONCE(cache->log.lost))
		return "the log is lost, so the cache is strict until it is suspended and resumed";
	return NULL;
}

static const char *change(struct rc_target *target, struct rc_settings *settings, const char *key,
			  const char *value)
{
	const char *cause;

	if (!strcasecmp(key, "log"))
		return "the log can be changed only by reloading the table";
	cause = strcasecmp(key, "cache_size") ? rc_settings_set(settings, key, value) :
						rc_settings_set_size(settings, value);
	if (!cause && !rc_cache_fits(target->cache, settings))
		return "a cache with a log can shrink this far only by reloading the table";
	return cause							      ?:
		       rc_settings_check(settings, rc_target_has_log(target)) ?:
		       check_log(target->cache, settings, key);
}

static int set(struct rc_target *target, const char *key, const char *value, const char **cause)
{
	struct rc_cache *cache = target->cache;
	struct rc_settings settings;
	int r;

	/* Its holder may be draining. */
	if (mutex_lock_interruptible(&cache->control))
		return -EINTR;
	settings = target->settings;
	*cause = change(target, &settings, key, value);
	r = *cause ? -EINVAL : rc_cache_configure(cache, &settings, rc_settings_names_mode(key));
	target->settings = cache->ctx.settings;
	/* It may have been lost in the attempt. */
	if (!r) {
		*cause = check_log(cache, &settings, key);
		r = *cause ? -EIO : 0;
	}
	mutex_unlock(&cache->control);
	return r;
}

static int run(struct rc_target *target, unsigned int argc, char **argv, const char **cause)
{
	const struct command *command;

	for (command = commands; command < commands + ARRAY_SIZE(commands); command++) {
		if (strcasecmp(argv[0], command->name))
			continue;
		if (argc == 1)
			return command->run(target->cache);
		*cause = "takes no value";
		return -EINVAL;
	}
	if (argc == 2)
		return set(target, argv[0], argv[1], cause);
	*cause = "unknown message, or a key without exactly one value";
	return -EINVAL;
}

int rc_message(struct dm_target *ti, unsigned int argc, char **argv, char *result,
	       unsigned int maxlen)
{
	struct rc_target *target = ti->private;
	struct rc_cache *cache = target->cache;
	const char *cause = NULL;
	int r;

	if (!argc)
		return -EINVAL;
	if (down_read_interruptible(&cache->active))
		return -EINTR;
	r = cache->running ? run(target, argc, argv, &cause) : -EAGAIN;
	up_read(&cache->active);

	if (cause || r == -EAGAIN)
		rc_error(&cache->ctx, "%s: %s", argv[0], cause ?: "the device is suspended");
	else if (r && r != -EINTR)
		rc_error(&cache->ctx, "%s: the origin did not take all dirty data: error %d",
			 argv[0], r);
	return r;
}
