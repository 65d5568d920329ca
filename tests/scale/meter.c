// SPDX-License-Identifier: GPL-2.0
#include "host/machine.h"
#include "meter.h"

#define LINE_BYTES 64
#define MAX_HOLDS 32

/* The cache's own structure is the first allocation within these bounds. */
#define MIN_CACHE_BYTES SZ_16K
#define MAX_CACHE_BYTES SZ_256K

/* The linker's --wrap gives these names to the functions themselves. */
typeof(kmalloc) __real_kmalloc;
typeof(cond_resched) __real_cond_resched;
typeof(host_spin_lock) __real_host_spin_lock;
typeof(host_spin_unlock) __real_host_spin_unlock;
typeof(host_mutex_lock) __real_host_mutex_lock;
typeof(mutex_unlock) __real_mutex_unlock;

struct hold {
	const void *lock;
	struct host_task *task;
	u64 accesses;
};

struct line {
	u64 last_request;
	u64 writers, lockers;
};

struct stretches longest;
uint64_t accesses;

static struct hold holds[MAX_HOLDS];
static unsigned int nr_holds;
static struct host_task *running;
static u64 running_since, running_at_ns, charged;

static uintptr_t cache;
static size_t cache_bytes;
static struct line lines[MAX_CACHE_BYTES / LINE_BYTES];
static struct host_task *submitter;
static u64 requests;

/* Put the accesses since the last call down to the locks that their task holds. */
static void charge(void)
{
	for (unsigned int i = 0; i < nr_holds; i++)
		holds[i].accesses += holds[i].task == running ? accesses - charged : 0;
	charged = accesses;
}

void meter_yield(void)
{
	charge();
	longest.processor = max(longest.processor, accesses - running_since);
	running = current;
	running_since = accesses;
	running_at_ns = host_clock_ns;
}

static void note_write(const void *address, bool lock)
{
	uintptr_t offset = (uintptr_t)address - cache;
	struct line *line;

	if (current != submitter || offset >= cache_bytes)
		return;
	line = &lines[offset / LINE_BYTES];
	line->lockers += lock;
	line->writers += line->last_request != requests;
	line->last_request = requests;
}

static void note_access(void)
{
	if (unlikely(current != running || host_clock_ns != running_at_ns))
		meter_yield();
	accesses++;
}

#define HOOKS(size)                            \
	void __tsan_read##size(void *address)  \
	{                                      \
		note_access();                 \
	}                                      \
	void __tsan_write##size(void *address) \
	{                                      \
		note_access();                 \
		note_write(address, false);    \
	}

HOOKS(1)
HOOKS(2)
HOOKS(4)
HOOKS(8)
HOOKS(16)
HOOKS(_range)

bool __tsan_atomic64_compare_exchange_strong(u64 *word, u64 *old, u64 value)
{
	__tsan_write8(word);
	return __atomic_compare_exchange_n(word, old, value, false, __ATOMIC_RELAXED,
					   __ATOMIC_RELAXED);
}

void __tsan_init(void)
{
}

static void begin_hold(const void *lock)
{
	charge();
	WARN_ON(nr_holds == MAX_HOLDS);
	holds[nr_holds++] = (struct hold){ .lock = lock, .task = current };
}

static void end_hold(const void *lock, uint64_t *most)
{
	charge();
	for (unsigned int i = 0; i < nr_holds; i++) {
		if (holds[i].lock != lock)
			continue;
		*most = max(*most, holds[i].accesses);
		holds[i] = holds[--nr_holds];
		return;
	}
}

void __wrap_host_spin_lock(spinlock_t *lock)
{
	__real_host_spin_lock(lock);
	note_write(lock, true);
	begin_hold(lock);
}

void __wrap_host_spin_unlock(spinlock_t *lock)
{
	end_hold(lock, &longest.spinlock);
	__real_host_spin_unlock(lock);
}

/* The module takes a mutex killably if it is held across I/O. */
int __wrap_host_mutex_lock(struct mutex *mutex, int state)
{
	int r = __real_host_mutex_lock(mutex, state);

	if (state == TASK_UNINTERRUPTIBLE)
		begin_hold(mutex);
	return r;
}

void __wrap_mutex_unlock(struct mutex *mutex)
{
	end_hold(mutex, &longest.mutex);
	__real_mutex_unlock(mutex);
}

void __wrap_cond_resched(void)
{
	__real_cond_resched();
	if (current != submitter)
		host_yield();
	meter_yield();
}

void *__wrap_kmalloc(size_t size, gfp_t gfp)
{
	void *memory = __real_kmalloc(size, gfp);

	if (!cache && size >= MIN_CACHE_BYTES && size <= MAX_CACHE_BYTES) {
		cache = (uintptr_t)memory;
		cache_bytes = size;
	}
	return memory;
}

void meter_start(void)
{
	host_trusts_locks = false;
	nr_holds = 0;
	meter_yield();
	longest = (struct stretches){};
	cache = 0;
	memset(lines, 0, sizeof(lines));
}

void meter_begin_request(void)
{
	submitter = current;
	requests++;
}

void meter_end_request(void)
{
	submitter = NULL;
}

uint64_t meter_busiest_lock(void)
{
	u64 most = 0;

	for (size_t i = 0; i < ARRAY_SIZE(lines); i++)
		most = max(most, lines[i].lockers);
	return most;
}

uint64_t meter_busiest_line(void)
{
	u64 most = 0;

	for (size_t i = 0; i < ARRAY_SIZE(lines); i++)
		most = max(most, lines[i].writers);
	return most;
}
