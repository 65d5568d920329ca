// SPDX-License-Identifier: GPL-2.0
/* Readers of the idle class, by what the module asks of a disk that may keep them waiting. */
#include <setjmp.h>
#include <stdarg.h>

#include "host/host.h"

#include <cmocka.h>

#define IDLE (3 << 13)
#define NORMAL (2 << 13 | 4)
#define DISK_SECTORS (1ULL << 24)
#define DISK_NS 1000000
#define READ_SECTORS 256ULL

struct pending {
	struct host_timer timer;
	struct host_io *io;
};

static struct host_device *device;
static uint64_t idle_ns, idle_sectors, normal_sectors, other_sectors;
static bool done;

static void serve(struct host_timer *timer)
{
	host_io_end(((struct pending *)timer)->io, 0);
}

static void submit(struct host_disk *disk, struct host_io *io)
{
	struct pending *pending = io->data;

	if (io->priority == IDLE)
		idle_sectors += io->sectors;
	else if (io->priority == NORMAL)
		normal_sectors += io->sectors;
	else
		other_sectors += io->sectors;
	pending->io = io;
	pending->timer.fire = serve;
	host_timer_set(&pending->timer, host_now() + (io->priority == IDLE ? idle_ns : DISK_NS));
}

static int start(void **state)
{
	static struct host_disk disk = {
		.name = "disk",
		.sectors = DISK_SECTORS,
		.io_size = sizeof(struct pending),
		.submit = submit,
	};

	host_boot(&(struct host_options){ .no_data = true });
	host_add_disk(&disk);
	device = host_create("cache", DISK_SECTORS, "disk 256M");
	idle_ns = DISK_NS;
	idle_sectors = 0;
	normal_sectors = 0;
	other_sectors = 0;
	return !device;
}

static int stop(void **state)
{
	host_cut_power();
	return 0;
}

static void end_read(struct host_io *io, int error)
{
	assert_int_equal(error, 0);
	done = true;
}

/* Returns how long it took. */
static uint64_t read_at(uint64_t sector, uint16_t priority)
{
	struct host_io io = {
		.sector = sector, .sectors = READ_SECTORS, .priority = priority, .done = end_read
	};
	uint64_t began = host_now();

	done = false;
	host_submit(device, &io);
	while (!done)
		host_sleep(DISK_NS);
	return host_now() - began;
}

static void stream(unsigned int reads, uint16_t priority)
{
	for (unsigned int i = 0; i < reads; i++)
		read_at(i * READ_SECTORS, priority);
}

static void read_ahead_has_its_readers_priority(void **state)
{
	stream(100, NORMAL);
	assert_true(normal_sectors > 100 * READ_SECTORS);
	assert_int_equal(other_sectors, 0);
}

static void an_idle_reader_alone_gets_a_little_read_ahead(void **state)
{
	stream(100, IDLE);
	assert_true(host_status_number(host_status(device), "read_hits") > 90);
	assert_int_equal(other_sectors, 0);
}

static void an_idle_reader_gets_none_while_others_read(void **state)
{
	for (unsigned int i = 0; i < 100; i++) {
		read_at(DISK_SECTORS / 2 + 16 * READ_SECTORS * i, NORMAL);
		read_at(i * READ_SECTORS, IDLE);
	}
	assert_int_equal(idle_sectors, 100 * READ_SECTORS);
}

static void no_other_reader_waits_for_its_read_ahead(void **state)
{
	idle_ns = 10 * HOST_NS_PER_S;
	stream(2, IDLE);
	host_submit(device, &(struct host_io){ .sector = 2 * READ_SECTORS,
					       .sectors = READ_SECTORS,
					       .priority = IDLE,
					       .done = end_read });
	assert_true(idle_sectors > 3 * READ_SECTORS);
	assert_in_range(read_at(3 * READ_SECTORS, NORMAL), 0, 2 * DISK_NS);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, start, stop)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(read_ahead_has_its_readers_priority),
		TEST(an_idle_reader_alone_gets_a_little_read_ahead),
		TEST(an_idle_reader_gets_none_while_others_read),
		TEST(no_other_reader_waits_for_its_read_ahead),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
