/* SPDX-License-Identifier: GPL-2.0 */
/* Workqueues. An item never runs beside itself, and may free itself. */
#ifndef HOST_LINUX_WORKQUEUE_H
#define HOST_LINUX_WORKQUEUE_H

#include "host/host.h"
#include "list.h"
#include "sched.h"

struct workqueue_struct;

struct work_struct {
	void (*func)(struct work_struct *work);
	struct workqueue_struct *queue;
	struct list_head entry;
	bool pending;
	unsigned int cancellers;
};

struct delayed_work {
	struct work_struct work;
	struct host_timer timer;
};

enum {
	WQ_MEM_RECLAIM = 1 << 0,
	WQ_HIGHPRI = 1 << 1,
	WQ_CPU_INTENSIVE = 1 << 2,
	WQ_UNBOUND = 1 << 3,
};

#define INIT_WORK(item, function) (*(item) = (struct work_struct){ .func = (function) })
#define INIT_DELAYED_WORK(item, function) \
	(*(item) = (struct delayed_work){ .work.func = (function) })
#define to_delayed_work(item) container_of(item, struct delayed_work, work)
#define work_pending(item) ((item)->pending)
#define delayed_work_pending(item) work_pending(&(item)->work)

__printf(1, 4) struct workqueue_struct *alloc_workqueue(const char *format, unsigned int flags,
							int max_active, ...);
#define alloc_ordered_workqueue(format, flags, ...) alloc_workqueue(format, flags, 1, ##__VA_ARGS__)
void flush_workqueue(struct workqueue_struct *queue);
void destroy_workqueue(struct workqueue_struct *queue);

extern struct workqueue_struct *const system_wq;
#define system_unbound_wq system_wq
#define system_long_wq system_wq
#define schedule_work(item) queue_work(system_wq, item)
#define schedule_delayed_work(item, delay) queue_delayed_work(system_wq, item, delay)

bool queue_work(struct workqueue_struct *queue, struct work_struct *work);
bool queue_delayed_work(struct workqueue_struct *queue, struct delayed_work *work,
			unsigned long delay);
bool mod_delayed_work(struct workqueue_struct *queue, struct delayed_work *work,
		      unsigned long delay);
bool cancel_delayed_work(struct delayed_work *work);
bool cancel_work_sync(struct work_struct *work);
bool cancel_delayed_work_sync(struct delayed_work *work);
void flush_work(struct work_struct *work);
void flush_delayed_work(struct delayed_work *work);

#endif
