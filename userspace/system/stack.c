// SPDX-License-Identifier: GPL-2.0
#include <glob.h>
#include <stdlib.h>
#include <string.h>

#include "blockdev.h"
#include "cli/errors.h"
#include "stack.h"

typedef bool (*layer_test)(dev_t layer, dev_t other);

static dev_t whole_disk(dev_t dev)
{
	if (blockdev_number(dev, "partition"))
		blockdev_parse(blockdev_attribute(dev, "../dev").text, &dev);
	return dev;
}

/* NOLINTNEXTLINE(misc-no-recursion) */
static bool any_layer(dev_t dev, layer_test test, dev_t other)
{
	dev_t disk = whole_disk(dev), below;
	char *pattern = xasprintf("/sys/dev/block/%s/slaves/*/dev", blockdev_id(disk).text);
	bool found = test(disk, other);
	glob_t slaves = {};

	glob(pattern, 0, NULL, &slaves);
	for (size_t i = 0; i < slaves.gl_pathc && !found; i++) {
		const char *name = strstr(slaves.gl_pathv[i], "slaves/");

		found = blockdev_parse(blockdev_attribute(disk, name).text, &below) &&
			any_layer(below, test, other);
	}
	globfree(&slaves);
	free(pattern);
	return found;
}

static bool is_same(dev_t layer, dev_t other)
{
	return layer == other;
}

static bool is_under(dev_t layer, dev_t other)
{
	return any_layer(other, is_same, layer);
}

bool stack_stands_on(dev_t dev, dev_t other)
{
	return is_under(other, dev);
}

bool stack_shares_disk(dev_t dev, dev_t other)
{
	return any_layer(dev, is_under, other);
}

static bool is_crypt(dev_t layer, dev_t other)
{
	return !strncmp(blockdev_attribute(layer, "dm/uuid").text, "CRYPT-", strlen("CRYPT-"));
}

bool stack_is_encrypted(dev_t dev)
{
	return any_layer(dev, is_crypt, 0);
}

/* LVM reserves the names that start so, and doubles any other dash. */
static bool is_pvmove(dev_t layer, dev_t other)
{
	struct blockdev_text name = blockdev_attribute(layer, "dm/name");
	const char *volume = strstr(name.text, "-pvmove");

	return volume && volume > name.text && volume[-1] != '-';
}

bool stack_is_moving(dev_t dev)
{
	return any_layer(dev, is_pvmove, 0);
}

unsigned int stack_sector_size(dev_t dev)
{
	return blockdev_number(whole_disk(dev), "queue/logical_block_size");
}
