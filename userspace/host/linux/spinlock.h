/* SPDX-License-Identifier: GPL-2.0 */
/* Spinlocks, mutexes and semaphores. Each knows its holder, and checks how it is used. */
#ifndef HOST_LINUX_SPINLOCK_H
#define HOST_LINUX_SPINLOCK_H

#include "list.h"
#include "sched.h"

typedef struct {
	struct host_task *owner;
	bool contended;
	bool in_interrupts, with_interrupts; /* how it has been taken */
} spinlock_t;

#define DEFINE_SPINLOCK(name) spinlock_t name = {}
#define spin_lock_init(lock) (*(lock) = (spinlock_t){})
extern bool host_trusts_locks;
void host_spin_lock(spinlock_t *lock);
void host_spin_unlock(spinlock_t *lock);

static inline void spin_lock(spinlock_t *lock)
{
	if (host_trusts_locks)
		lock->owner = current;
	else
		host_spin_lock(lock);
}

static inline void spin_unlock(spinlock_t *lock)
{
	if (!host_trusts_locks)
		host_spin_unlock(lock);
}

void spin_lock_irq(spinlock_t *lock);
void spin_unlock_irq(spinlock_t *lock);
unsigned long host_lock_irqsave(spinlock_t *lock);
#define spin_lock_irqsave(lock, flags) ((flags) = host_lock_irqsave(lock))
void spin_unlock_irqrestore(spinlock_t *lock, unsigned long flags);

struct mutex {
	struct host_task *owner;
	struct list_head sleepers;
};

#define DEFINE_MUTEX(name) struct mutex name = { .sleepers = LIST_HEAD_INIT((name).sleepers) }
void mutex_init(struct mutex *mutex);
int host_mutex_lock(struct mutex *mutex, int state);
bool mutex_trylock(struct mutex *mutex);
void mutex_unlock(struct mutex *mutex);
#define mutex_lock(mutex) ((void)host_mutex_lock(mutex, TASK_UNINTERRUPTIBLE))
#define mutex_lock_interruptible(mutex) host_mutex_lock(mutex, TASK_INTERRUPTIBLE)
#define mutex_lock_killable(mutex) host_mutex_lock(mutex, TASK_KILLABLE)
#define mutex_destroy(mutex) ((void)WARN_ON((mutex)->owner))

/* A writer that waits keeps new readers out. */
struct rw_semaphore {
	struct host_task *owner;
	unsigned int readers, writers;
	struct list_head sleepers;
};

void init_rwsem(struct rw_semaphore *semaphore);
int host_down_read(struct rw_semaphore *semaphore, int state);
bool down_read_trylock(struct rw_semaphore *semaphore);
void up_read(struct rw_semaphore *semaphore);
void down_write(struct rw_semaphore *semaphore);
void up_write(struct rw_semaphore *semaphore);
#define down_read(semaphore) ((void)host_down_read(semaphore, TASK_UNINTERRUPTIBLE))
#define down_read_interruptible(semaphore) host_down_read(semaphore, TASK_INTERRUPTIBLE)
#define down_read_killable(semaphore) host_down_read(semaphore, TASK_KILLABLE)

#define lockdep_assert_held(lock) ((void)WARN_ON((lock)->owner != current))

/* Nothing that the module reads under RCU is ever freed here. */
#define rcu_read_lock() ((void)0)
#define rcu_read_unlock() ((void)0)

#endif
