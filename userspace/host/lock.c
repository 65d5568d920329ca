// SPDX-License-Identifier: GPL-2.0
#include "host/machine.h"

bool host_trusts_locks;

/* An interrupt would spin for ever on a lock that its own processor holds. */
static void check_interrupts(spinlock_t *lock)
{
	lock->in_interrupts |= current->context == HOST_IN_INTERRUPT;
	lock->with_interrupts |= !current->interrupts_off;
	if (unlikely(lock->in_interrupts && lock->with_interrupts))
		panic("a spinlock is taken both in interrupts and with them on");
}

void host_spin_lock(spinlock_t *lock)
{
	host_race();
	check_interrupts(lock);
	while (unlikely(lock->owner)) {
		lock->contended = true;
		host_spin();
	}
	lock->owner = current;
	current->spinlocks++;
}

void host_spin_unlock(spinlock_t *lock)
{
	lockdep_assert_held(lock);
	if (unlikely(lock->contended))
		host_stop_spinning();
	lock->contended = false;
	lock->owner = NULL;
	current->spinlocks--;
	host_race();
}

unsigned long host_lock_irqsave(spinlock_t *lock)
{
	bool were_off = current->interrupts_off;

	current->interrupts_off = true;
	spin_lock(lock);
	return were_off;
}

void spin_unlock_irqrestore(spinlock_t *lock, unsigned long flags)
{
	current->interrupts_off = flags;
	spin_unlock(lock);
}

void spin_lock_irq(spinlock_t *lock)
{
	if (host_lock_irqsave(lock))
		panic("spin_unlock_irq() would turn on interrupts that were off");
}

void spin_unlock_irq(spinlock_t *lock)
{
	spin_unlock_irqrestore(lock, false);
}

void mutex_init(struct mutex *mutex)
{
	mutex->owner = NULL;
	INIT_LIST_HEAD(&mutex->sleepers);
}

bool mutex_trylock(struct mutex *mutex)
{
	host_race();
	if (mutex->owner)
		return false;
	mutex->owner = current;
	current->mutexes++;
	return true;
}

int host_mutex_lock(struct mutex *mutex, int state)
{
	might_sleep();
	if (mutex->owner == current)
		panic("deadlock: a task takes a mutex twice");
	while (!mutex_trylock(mutex)) {
		if (host_sleep_on(&mutex->sleepers, "a mutex", state, MAX_SCHEDULE_TIMEOUT) < 0)
			return -EINTR;
	}
	return 0;
}

void mutex_unlock(struct mutex *mutex)
{
	lockdep_assert_held(mutex);
	mutex->owner = NULL;
	current->mutexes--;
	host_wake_all(&mutex->sleepers);
	host_race();
}

void init_rwsem(struct rw_semaphore *semaphore)
{
	*semaphore = (struct rw_semaphore){};
	INIT_LIST_HEAD(&semaphore->sleepers);
}

bool down_read_trylock(struct rw_semaphore *semaphore)
{
	host_race();
	if (semaphore->writers)
		return false;
	semaphore->readers++;
	current->mutexes++;
	return true;
}

int host_down_read(struct rw_semaphore *semaphore, int state)
{
	might_sleep();
	while (!down_read_trylock(semaphore)) {
		if (host_sleep_on(&semaphore->sleepers, "a semaphore's writer", state,
				  MAX_SCHEDULE_TIMEOUT) < 0)
			return -EINTR;
	}
	return 0;
}

static void release(struct rw_semaphore *semaphore)
{
	current->mutexes--;
	host_wake_all(&semaphore->sleepers);
	host_race();
}

void up_read(struct rw_semaphore *semaphore)
{
	WARN_ON(!semaphore->readers);
	semaphore->readers--;
	release(semaphore);
}

void down_write(struct rw_semaphore *semaphore)
{
	cond_resched();
	semaphore->writers++;
	while (semaphore->readers || semaphore->owner)
		host_await(&semaphore->sleepers, "a semaphore");
	semaphore->owner = current;
	current->mutexes++;
}

void up_write(struct rw_semaphore *semaphore)
{
	lockdep_assert_held(semaphore);
	semaphore->owner = NULL;
	semaphore->writers--;
	release(semaphore);
}
