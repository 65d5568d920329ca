/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A machine that runs the module's own code inside this process, in virtual time.
 * The caller plays the user above the device and the disks below it:
 *
 *	host_boot(&options);
 *	host_add_disk(&disk);
 *	device = host_create("cache", sectors, "disk 1G");
 *	host_submit(device, &io);
 *	host_sleep(ns);
 *	host_remove(device);
 *	host_shut_down();
 *
 * Tasks are coroutines, and the caller of host_boot() is the first. The others run,
 * and time passes, only while it is in one of these calls. Running takes no time.
 * A process has one machine at a time, so machines side by side need fork().
 *
 * Calls marked "sleeps" are for tasks; the rest suit timers and callbacks too.
 * A broken rule of the kernel, a WARN_ON() or a deadlock ends the process.
 */
#ifndef RAMCACHECTL_HOST_H
#define RAMCACHECTL_HOST_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "host/linux/rbtree_types.h"

#define HOST_NS_PER_S 1000000000ULL
#define HOST_NEVER UINT64_MAX

/* All zero is a machine that holds data and runs its tasks first come, first served. */
struct host_options {
	/*
	 * The cache's blocks get no pages, and nothing is copied or summed for them.
	 * Disks see no data at all: see host_disk_keep(). Unless tasks switch, the use of
	 * spinlocks is not checked either.
	 */
	bool no_data;
	/* 4, 16 or 64 KiB; 0 for 4 KiB. */
	unsigned int page_size;
	/* Up to 8 NUMA nodes, with a processor each. Without data, all pages are on the first. */
	unsigned int nodes;
	/* Decides random numbers, failed allocations and, with the next, who runs when. */
	uint64_t seed;
	/* Switch tasks about once in so many locks, atomic operations and barriers. */
	unsigned int switch_every;
	/* Each workqueue runs one item at a time, as when no thread can be made. */
	bool rescuers_only;
	/* About one workqueue in three is slow: its items start up to so much later. */
	uint64_t worker_lag_ns;
	/* As in the kernel, the low 32 bits of jiffies and of milliseconds wrap at 300 s. */
	uint64_t uptime_ns;
	/* The most requests that one interrupt may complete; 0 for any number. */
	unsigned int completion_limit;
	/* Takes each line of the kernel log; level 3 is an error, 6 is news. May be NULL. */
	void (*log)(int level, const char *line);
	/* Is told why the machine is about to abort(). May be NULL, and may exit. */
	void (*panic)(const char *cause);
};

/* Starts with the module freshly loaded. */
void host_boot(const struct host_options *options);
/* The next two are for the first task. This unloads the module, and checks for leaks. Sleeps. */
void host_shut_down(void);
/* Stop at once. Tasks, timers, devices and requests under way are forgotten. */
void host_cut_power(void);

/* Time and tasks */

uint64_t host_now(void); /* ns since boot */
void host_sleep(uint64_t ns);
void host_sleep_until(uint64_t ns);
/* Move the clock on with nothing running. Timers that fall due meanwhile fire late. */
void host_pause(uint64_t ns);

/* Starts zeroed, but for @fire. Timers of the same instant fire in the order they were set. */
struct host_timer {
	void (*fire)(struct host_timer *timer);
	uint64_t at_ns;
	bool pending;
	struct rb_node node;
};

/* Moves a timer that is pending. A time in the past means now. */
void host_timer_set(struct host_timer *timer, uint64_t at_ns);
void host_timer_cancel(struct host_timer *timer);

struct host_task;

/* The handle is good until @run returns. */
struct host_task *host_spawn(const char *name, void (*run)(void *context), void *context);
struct host_task *host_current(void);
/* Sleep until host_wake(), or until @deadline_ns. Look at the awaited condition in a loop. */
void host_wait(uint64_t deadline_ns);
void host_wake(struct host_task *task);
/* Send a fatal signal, which stays pending until the task's host_message() returns. */
void host_signal(struct host_task *task);
/* Name each task and what it waits for, on standard error. */
void host_show_tasks(void);

/* Requests, both to a device and from it to a disk */

enum host_op {
	HOST_READ,
	HOST_WRITE, /* an empty one with HOST_PREFLUSH is a FLUSH */
	HOST_DISCARD,
	HOST_ZERO,
};

enum host_flag {
	HOST_PREFLUSH = 1 << 0,
	HOST_FUA = 1 << 1,
	HOST_SYNC = 1 << 2,
	HOST_META = 1 << 3,
	HOST_IDLE = 1 << 4,
	HOST_BACKGROUND = 1 << 5,
	HOST_AHEAD = 1 << 6,
	HOST_SWAP = 1 << 7,
	HOST_NOWAIT = 1 << 8,
};

struct host_io {
	enum host_op op;
	unsigned int flags;
	uint64_t sector;
	uint32_t sectors;
	uint16_t priority; /* as for ioprio_set(2) */
	/* To a device: the bytes, or NULL without data. To a disk: its @io_size zeroed bytes. */
	void *data;
	/* To a device only, or NULL: its PREFLUSH has succeeded, and its data comes next. */
	void (*flushed)(struct host_io *io);
	/* To a device only. May be called before host_submit() returns. @error is 0 or -errno. */
	void (*done)(struct host_io *io, int error);
};

/* Disks */

struct host_disk_stats {
	unsigned long ios[2]; /* reads and others that have ended */
	long in_flight[2];
};

struct host_disk {
	const char *name; /* in a table */
	uint64_t sectors; /* may grow */
	unsigned int sector_size; /* 0 for 512 */
	bool write_cache; /* without one, it sees no FLUSH and no FUA */
	bool discards, zeroes, rotational;
	unsigned int discard_granule; /* bytes; the disk ignores what fills none of these */
	size_t io_size;
	struct host_disk_stats stats; /* whoever else uses the disk adds to these too */
	/* Must not sleep. The disk calls host_io_end() later, from a timer or a task. */
	void (*submit)(struct host_disk *disk, struct host_io *io);
};

/* The disk stays the caller's, and must last as long as the machine. */
void host_add_disk(struct host_disk *disk);
void host_io_end(struct host_io *io, int error);
/* With data: the 512 bytes of a disk's request at @index. Rising order is fastest. */
void *host_io_sector(struct host_io *io, uint32_t index);
/* How many pieces of contiguous memory a disk's request has. */
unsigned int host_io_segments(struct host_io *io);
/*
 * Without data, a disk reads as zeroes but for the 4 KiB blocks named here, which the
 * machine stores: stamp, locator and log header. Returns the block, for formatting.
 */
void *host_disk_keep(struct host_disk *disk, uint64_t block);

/* Devices, as dmsetup handles them. All sleep but host_submit(). Errors are -errno. */

struct host_device;

/* @arguments is the table line after "ramcache". NULL if refused: the log says why. */
struct host_device *host_create(const char *name, uint64_t sectors, const char *arguments);
void host_remove(struct host_device *device);
/* Load a table, for the next resume to swap in. */
int host_load(struct host_device *device, uint64_t sectors, const char *arguments);
void host_suspend(struct host_device *device);
/* After an error the device is suspended. */
int host_resume(struct host_device *device);
int host_message(struct host_device *device, const char *message);
/* The text lasts until the next call. */
const char *host_status(struct host_device *device);
/* The number after "@key=" in such a text, which must have it. */
uint64_t host_status_number(const char *status, const char *key);
/* As writing to queue/write_cache: while it is off, FLUSH and FUA are stripped. */
void host_set_write_cache(struct host_device *device, bool on);
/* @io stays the caller's, and must last until it is done. */
void host_submit(struct host_device *device, struct host_io *io);

/* The rest of the system */

/* These sleep. The first tells of a reboot; a sleep may be vetoed, and then needs no waking. */
void host_announce_reboot(void);
int host_prepare_sleep(void);
void host_finish_sleep(void);
/* Ask the shrinkers for @objects of the present node, as kswapd or as a task in need. Sleeps. */
void host_reclaim(unsigned long objects, bool background);
/* What the module has added to a node's MemAvailable. */
uint64_t host_reclaimable_bytes(unsigned int nid);
/* The size of a node's page cache, as the module sees it. */
void host_set_page_cache(unsigned int nid, uint64_t bytes);
/* All tasks run on this node from now on. Where tasks race, they keep moving at random. */
void host_run_on(unsigned int nid);
/* While this is on, no two pages are contiguous. */
void host_fragment_memory(bool on);
/* From now on, fail this share of the allocations that may fail. */
void host_fail_allocations(unsigned int percent);
/* What the module has allocated, pages without data included. */
uint64_t host_memory_bytes(void);
/* The part of that which this process holds: all but the pages without data. */
uint64_t host_resident_bytes(void);
/* As writing to /sys/module/dm_ramcache/parameters. */
int host_set_parameter(const char *name, const char *value);

#endif
