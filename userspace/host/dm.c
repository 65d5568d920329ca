// SPDX-License-Identifier: GPL-2.0
/* Tables, and the order in which dm calls a target's hooks. */
#include <stdlib.h>

#include "host/dm.h"

#define MAX_WORDS 80
#define TEXT_BYTES 4096

struct words {
	unsigned int argc;
	char *argv[MAX_WORDS];
	char text[TEXT_BYTES];
};

static struct target_type *target_type;

void host_dm_start(void)
{
	target_type = NULL;
}

int dm_register_target(struct target_type *type)
{
	target_type = type;
	return 0;
}

void dm_unregister_target(struct target_type *type)
{
	target_type = NULL;
}

struct mapped_device *dm_table_get_md(struct dm_table *table)
{
	return &table->device->md;
}

const char *dm_device_name(struct mapped_device *md)
{
	return md->queue.name;
}

struct gendisk *dm_disk(struct mapped_device *md)
{
	return &md->gendisk;
}

int dm_set_target_max_io_len(struct dm_target *ti, sector_t sectors)
{
	ti->max_io_len = sectors;
	return 0;
}

int dm_get_device(struct dm_target *ti, const char *path, unsigned int mode, struct dm_dev **dev)
{
	struct block_device *bdev = host_find_bdev(path);

	if (!bdev)
		return -ENODEV;
	*dev = host_alloc(sizeof(**dev));
	(*dev)->bdev = bdev;
	strscpy((*dev)->name, path, sizeof((*dev)->name));
	bdev->openers++;
	return 0;
}

void dm_put_device(struct dm_target *ti, struct dm_dev *dev)
{
	dev->bdev->openers--;
	host_free(dev);
}

const char *dm_shift_arg(struct dm_arg_set *args)
{
	if (!args->argc)
		return NULL;
	args->argc--;
	return *args->argv++;
}

int dm_read_arg(const struct dm_arg *rule, struct dm_arg_set *args, unsigned int *value,
		char **error)
{
	const char *word = dm_shift_arg(args);

	if (word && !kstrtou32(word, 10, value) && *value >= rule->min && *value <= rule->max)
		return 0;
	*error = rule->error;
	return -EINVAL;
}

static int split(struct words *words, const char *line)
{
	char *rest, *word;

	words->argc = 0;
	if (strscpy(words->text, line, sizeof(words->text)) < 0)
		return -E2BIG;
	for (word = strtok_r(words->text, " ", &rest); word; word = strtok_r(NULL, " ", &rest)) {
		if (words->argc == MAX_WORDS)
			return -E2BIG;
		words->argv[words->argc++] = word;
	}
	return 0;
}

static void destroy_table(struct dm_table *table)
{
	if (!table)
		return;
	target_type->dtr(&table->target);
	host_free(table);
}

int host_load(struct host_device *device, uint64_t sectors, const char *arguments)
{
	struct dm_table *table = host_alloc(sizeof(*table));
	struct dm_target *ti = &table->target;
	struct words words;
	int r;

	table->device = device;
	*ti = (struct dm_target){
		.table = table, .type = target_type, .len = sectors, .error = "too many arguments"
	};
	r = split(&words, arguments) ?: target_type->ctr(ti, words.argc, words.argv);
	if (r) {
		host_printk(3, "table: %s: %s", device->md.queue.name, ti->error);
		host_free(table);
		return r;
	}
	swap(device->loaded, table);
	destroy_table(table);
	return 0;
}

static void suspend(struct host_device *device)
{
	if (device->suspended)
		return;
	target_type->presuspend(&device->live->target);
	device->blocked = true;
	while (device->uses)
		host_await(&device->sleepers, "requests to end");
	device->suspended = true;
	target_type->postsuspend(&device->live->target);
}

void host_suspend(struct host_device *device)
{
	mutex_lock(&device->suspend_lock);
	suspend(device);
	mutex_unlock(&device->suspend_lock);
}

static int stack_limits(struct dm_target *ti, struct dm_dev *dev, sector_t start, sector_t length,
			void *data)
{
	struct host_disk *queue = data;

	queue->sector_size = dev->bdev->disk->sector_size;
	queue->zeroes = ti->num_write_zeroes_bios && dev->bdev->disk->zeroes;
	queue->discards = ti->num_discard_bios &&
			  (ti->discards_supported || dev->bdev->disk->discards);
	return 0;
}

/* Returns the table that was live. */
static struct dm_table *swap_in(struct host_device *device)
{
	struct dm_target *ti = &device->loaded->target;
	struct dm_table *old = device->live;

	suspend(device);
	device->live = device->loaded;
	device->loaded = NULL;
	device->md.queue.sectors = ti->len;
	device->md.queue.write_cache = ti->num_flush_bios && ti->flush_supported;
	target_type->iterate_devices(ti, stack_limits, &device->md.queue);
	return old;
}

static int resume(struct host_device *device)
{
	int r = target_type->preresume(&device->live->target);

	if (r)
		return r;
	target_type->resume(&device->live->target);
	device->suspended = false;
	device->blocked = false;
	host_dm_kick(device);
	return 0;
}

int host_resume(struct host_device *device)
{
	struct dm_table *old;
	int r;

	mutex_lock(&device->suspend_lock);
	old = device->loaded ? swap_in(device) : NULL;
	r = device->suspended ? resume(device) : 0;
	mutex_unlock(&device->suspend_lock);
	while (old && old->users)
		host_await(&device->sleepers, "a table's users");
	destroy_table(old);
	return r;
}

struct host_device *host_create(const char *name, uint64_t sectors, const char *arguments)
{
	struct host_device *device = host_alloc(sizeof(*device));

	device->md.queue.name = name;
	host_bdev_init(&device->md.bdev, &device->md.gendisk, &device->md.queue);
	mutex_init(&device->suspend_lock);
	INIT_LIST_HEAD(&device->deferred);
	INIT_LIST_HEAD(&device->sleepers);
	device->suspended = true;
	device->blocked = true;
	if (!host_load(device, sectors, arguments) && !host_resume(device))
		return device;
	host_remove(device);
	return NULL;
}

/* Unlike a suspend, this does not wait for requests between the two hooks. */
void host_remove(struct host_device *device)
{
	if (!device->suspended) {
		target_type->presuspend(&device->live->target);
		target_type->postsuspend(&device->live->target);
	}
	while (device->uses || device->worker_started)
		schedule_timeout_idle(1);
	destroy_table(device->loaded);
	destroy_table(device->live);
	host_free(device);
}

static struct dm_target *hold_table(struct host_device *device)
{
	device->live->users++;
	return &device->live->target;
}

static void release_table(struct dm_target *ti)
{
	ti->table->users--;
	host_wake_all(&ti->table->device->sleepers);
}

int host_message(struct host_device *device, const char *message)
{
	struct dm_target *ti = hold_table(device);
	char reply[TEXT_BYTES];
	struct words words;
	int r;

	r = split(&words, message) ?:
		    target_type->message(ti, words.argc, words.argv, reply, sizeof(reply));
	release_table(ti);
	current->signalled = false;
	return min(r, 0);
}

const char *host_status(struct host_device *device)
{
	struct dm_target *ti = hold_table(device);
	static char finished[TEXT_BYTES];
	char text[TEXT_BYTES];

	/* Another task may ask for one meanwhile. */
	target_type->status(ti, STATUSTYPE_INFO, 0, text, sizeof(text));
	release_table(ti);
	strscpy(finished, text, sizeof(finished));
	return finished;
}

uint64_t host_status_number(const char *status, const char *key)
{
	size_t length = strlen(key);
	const char *word;

	for (word = status; (word = strstr(word, key)); word++) {
		if ((word == status || word[-1] == ' ') && word[length] == '=')
			return strtoull(word + length + 1, NULL, 10);
	}
	panic("the status has no %s", key);
}

void host_set_write_cache(struct host_device *device, bool on)
{
	device->md.queue.write_cache = on;
}
