// SPDX-License-Identifier: GPL-2.0
/*
 * An origin that grew while no cache ran has no locator at its end, and its
 * contents may not tell where the stamp is. ramcachectl keeps a record of what
 * it has formatted, and gives us the sizes, as "SECTORS[:CLAIMED],...".
 */

#include <linux/module.h>
#include <linux/mutex.h>
#include <linux/slab.h>

#include "log/known.h"

static DEFINE_MUTEX(known_lock);
static struct rc_known_sizes known;

struct rc_known_sizes *rc_known_sizes_copy(void)
{
	struct rc_known_sizes *copy = kmalloc(sizeof(*copy), GFP_NOIO | __GFP_NOFAIL);

	mutex_lock(&known_lock);
	*copy = known;
	mutex_unlock(&known_lock);
	return copy;
}

static int parse(char *text, struct rc_known_sizes *sizes)
{
	while (text && *text) {
		struct rc_known_size *size = &sizes->size[sizes->count];
		char *word = strsep(&text, ",");

		if (sizes->count++ == RC_MAX_KNOWN_SIZES)
			return -E2BIG;
		if (kstrtou64(strsep(&word, ":"), 10, &size->sectors) ||
		    (word && kstrtou64(word, 10, &size->claimed)))
			return -EINVAL;
	}
	return 0;
}

static int set_sizes(const char *value, const struct kernel_param *param)
{
	struct rc_known_sizes *sizes = kzalloc(sizeof(*sizes), GFP_KERNEL);
	char *text = kstrdup(value, GFP_KERNEL);
	int r = sizes && text ? parse(strim(text), sizes) : -ENOMEM;

	if (!r) {
		mutex_lock(&known_lock);
		known = *sizes;
		mutex_unlock(&known_lock);
	}
	kfree(text);
	kfree(sizes);
	return r;
}

/* The kernel's lock on parameters keeps set_sizes() out. */
static int get_sizes(char *buffer, const struct kernel_param *param)
{
	unsigned int i;
	int length = 0;

	for (i = 0; i < known.count; i++)
		length += scnprintf(buffer + length, PAGE_SIZE - length, "%s%llu:%llu",
				    i ? "," : "", known.size[i].sectors, known.size[i].claimed);
	return length + scnprintf(buffer + length, PAGE_SIZE - length, "\n");
}

static const struct kernel_param_ops sizes_ops = { .set = set_sizes, .get = get_sizes };

module_param_cb(formatted_sizes, &sizes_ops, NULL, 0644);
MODULE_PARM_DESC(formatted_sizes, "Where else to look for a stamp: SECTORS[:CLAIMED],...");
