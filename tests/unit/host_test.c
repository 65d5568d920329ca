// SPDX-License-Identifier: GPL-2.0
/* The machine of userspace/host: that it runs the module, and that its checks can fail. */
#include <setjmp.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "host/kernel.h"

#include <cmocka.h>

#define DISK_SECTORS 8192
#define DISK_NS 1000000
#define NR_NODES 500

struct pending {
	struct host_timer timer;
	struct host_io *io;
};

static char contents[DISK_SECTORS][SECTOR_SIZE];
static unsigned int disk_writes, disk_flushes, in_flight;
static u64 history;
static const char *expected_cause;

static void serve(struct host_timer *timer)
{
	struct host_io *io = container_of(timer, struct pending, timer)->io;
	u32 i;

	for (i = 0; host_has_data && i < io->sectors; i++) {
		if (io->op == HOST_READ)
			memcpy(host_io_sector(io, i), contents[io->sector + i], SECTOR_SIZE);
		else
			memcpy(contents[io->sector + i], host_io_sector(io, i), SECTOR_SIZE);
	}
	disk_writes += io->op == HOST_WRITE && io->sectors;
	disk_flushes += !!(io->flags & HOST_PREFLUSH);
	history = history * 31 + io->sector + host_now();
	host_io_end(io, 0);
}

static void submit(struct host_disk *disk, struct host_io *io)
{
	struct pending *pending = io->data;

	pending->io = io;
	pending->timer.fire = serve;
	host_timer_set(&pending->timer, host_now() + DISK_NS);
}

static struct host_device *start(struct host_options options, u64 sectors, const char *table)
{
	static struct host_disk disk = {
		.name = "disk",
		.write_cache = true,
		.io_size = sizeof(struct pending),
		.submit = submit,
	};

	disk.sectors = sectors;
	disk_writes = 0;
	disk_flushes = 0;
	history = 0;
	memset(contents, 0, sizeof(contents));
	host_boot(&options);
	host_add_disk(&disk);
	return host_create("cache", sectors, table);
}

static void count_done(struct host_io *io, int error)
{
	assert_int_equal(error, 0);
	in_flight--;
}

static void request(struct host_device *device, struct host_io io)
{
	io.done = count_done;
	in_flight++;
	host_submit(device, &io);
	while (in_flight)
		host_sleep(DISK_NS);
}

static u64 write_and_read_back(struct host_options options)
{
	struct host_device *device = start(options, DISK_SECTORS,
					   "disk 16M 4 max_age 100 write_behind off");
	static char written[700 * SECTOR_SIZE], back[sizeof(written) + 1];
	size_t i;

	for (i = 0; i < sizeof(written); i++)
		written[i] = i % 251;
	request(device, (struct host_io){ HOST_WRITE, 0, 3, 700, .data = written });
	request(device, (struct host_io){ HOST_READ, 0, 3, 700, .data = back + 1 });
	assert_memory_equal(back + 1, written, sizeof(written));
	assert_int_equal(disk_writes, 0);

	request(device, (struct host_io){ HOST_WRITE, HOST_PREFLUSH, 900, 1, .data = written });
	assert_memory_equal(contents[3], written, sizeof(written));
	assert_int_equal(disk_flushes, 1);
	assert_int_equal(host_status_number(host_status(device), "dirty_bytes"), PAGE_SIZE);
	host_remove(device);
	assert_memory_equal(contents[900], written, SECTOR_SIZE);
	host_shut_down();
	return history;
}

static void data_goes_through_the_module(void **state)
{
	write_and_read_back((struct host_options){});
}

static void a_seed_repeats_its_run(void **state)
{
	u64 first = write_and_read_back((struct host_options){ .seed = 1, .switch_every = 3 });

	assert_int_not_equal(first, write_and_read_back(
					    (struct host_options){ .seed = 2, .switch_every = 3 }));
	assert_int_equal(first, write_and_read_back(
					(struct host_options){ .seed = 1, .switch_every = 3 }));
}

static void a_machine_boots_afresh_after_a_cut(void **state)
{
	assert_non_null(start((struct host_options){}, DISK_SECTORS, "disk 4M"));
	assert_null(host_create("second", DISK_SECTORS, "disk 4M"));
	host_cut_power();
	assert_non_null(start((struct host_options){}, DISK_SECTORS, "disk 4M"));
	host_cut_power();
}

static void a_large_cache_needs_no_data(void **state)
{
	struct host_device *device = start((struct host_options){ .no_data = true }, 1ULL << 32,
					   "disk 64G 4 max_age 10 write_behind off");

	request(device,
		(struct host_io){ HOST_WRITE, 0, 1ULL << 31, .sectors = SZ_256M / SECTOR_SIZE });
	assert_int_equal(host_status_number(host_status(device), "dirty_bytes"), SZ_256M);
	host_sleep(11 * HOST_NS_PER_S);
	assert_int_equal(host_status_number(host_status(device), "written_bytes"), SZ_256M);
	host_remove(device);
	host_shut_down();
}

struct item {
	struct rb_node node;
	struct list_head list;
	unsigned int key;
};

static bool item_less(struct rb_node *a, const struct rb_node *b)
{
	return rb_entry(a, struct item, node)->key < rb_entry(b, struct item, node)->key;
}

static int item_after(void *unused, const struct list_head *a, const struct list_head *b)
{
	return list_entry(a, struct item, list)->key > list_entry(b, struct item, list)->key;
}

static void trees_and_lists_sort_alike(void **state)
{
	struct rb_root_cached tree = RB_ROOT_CACHED;
	struct item items[NR_NODES], *item, *next;
	unsigned int count = 0;
	LIST_HEAD(list);

	for (item = items; item < items + NR_NODES; item++) {
		item->key = hash_64(item - items, 6);
		rb_add_cached(&item->node, &tree, item_less);
		list_add_tail(&item->list, &list);
	}
	rbtree_postorder_for_each_entry_safe(item, next, &tree.rb_root, node)
		count++;
	assert_int_equal(count, NR_NODES);
	list_sort(NULL, &list, item_after);
	list_for_each_entry(item, &list, list) {
		assert_ptr_equal(rb_first_cached(&tree), &item->node);
		rb_erase_cached(&item->node, &tree);
	}
	assert_true(RB_EMPTY_ROOT(&tree.rb_root));
}

/* Returns the black nodes on each path down from @node. */
static unsigned int check_balance(const struct rb_node *node, const struct rb_node *parent)
{
	unsigned int red, height;

	if (!node)
		return 0;
	red = node->above & 1;
	assert_int_equal(node->above - red, (uintptr_t)parent);
	assert_true(!red || (parent && !(parent->above & 1)));
	height = check_balance(node->rb_left, node);
	assert_int_equal(check_balance(node->rb_right, node), height);
	return height + !red;
}

static void trees_stay_balanced_and_in_order(void **state)
{
	unsigned short seed[3] = { 1, 2, 3 };
	struct item items[NR_NODES] = {};
	struct rb_root tree = RB_ROOT;

	for (unsigned int round = 0; round < 5000; round++) {
		struct item *item = &items[nrand48(seed) % NR_NODES];
		struct rb_node *node, *before = NULL;

		item->key = item->key ? 0 : item - items + 1;
		if (item->key)
			rb_add(&item->node, &tree, item_less);
		else
			rb_erase(&item->node, &tree);
		check_balance(tree.rb_node, NULL);
		node = rb_first(&tree);
		for (item = items; item < items + NR_NODES; item++) {
			if (!item->key)
				continue;
			assert_ptr_equal(node, &item->node);
			assert_ptr_equal(rb_prev(node), before);
			before = node;
			node = rb_next(node);
		}
		assert_null(node);
		assert_ptr_equal(rb_last(&tree), before);
	}
}

static DEFINE_SPINLOCK(lock);

static void sleep_under_a_spinlock(void)
{
	spin_lock(&lock);
	cond_resched();
}

static void allocate(struct host_timer *timer)
{
	alloc_page(GFP_KERNEL);
}

static void sleep_in_an_interrupt(void)
{
	struct host_timer timer = { .fire = allocate };

	host_timer_set(&timer, 0);
	host_sleep(1);
}

static void take_lock(struct host_timer *timer)
{
	spin_lock(&lock);
	spin_unlock(&lock);
}

static void share_a_lock_with_an_interrupt(void)
{
	struct host_timer timer = { .fire = take_lock };

	take_lock(NULL);
	host_timer_set(&timer, 0);
	host_sleep(1);
}

static void wait_for_ever(void)
{
	DECLARE_COMPLETION_ONSTACK(never);

	wait_for_completion(&never);
}

static void leak(void)
{
	alloc_page(GFP_KERNEL);
}

static void exit_with_verdict(const char *cause)
{
	_exit(!strstr(cause, expected_cause));
}

static void assert_stops(void (*wrong)(void), const char *cause)
{
	int status;

	expected_cause = cause;
	if (!fork()) {
		host_boot(&(struct host_options){ .panic = exit_with_verdict });
		wrong();
		host_shut_down();
		_exit(EXIT_FAILURE);
	}
	assert_true(wait(&status) > 0);
	assert_int_equal(status, 0);
}

static void broken_rules_stop_the_machine(void **state)
{
	assert_stops(sleep_under_a_spinlock, "under a spinlock");
	assert_stops(sleep_in_an_interrupt, "in an interrupt");
	assert_stops(share_a_lock_with_an_interrupt, "both in interrupts");
	assert_stops(wait_for_ever, "deadlock");
	assert_stops(leak, "leak");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(data_goes_through_the_module),
		cmocka_unit_test(a_seed_repeats_its_run),
		cmocka_unit_test(a_machine_boots_afresh_after_a_cut),
		cmocka_unit_test(a_large_cache_needs_no_data),
		cmocka_unit_test(trees_and_lists_sort_alike),
		cmocka_unit_test(trees_stay_balanced_and_in_order),
		cmocka_unit_test(broken_rules_stop_the_machine),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
