/* SPDX-License-Identifier: GPL-2.0 */
/* What the threads of users and disks have in common. */
#ifndef CRASHCHECK_SHARED_H
#define CRASHCHECK_SHARED_H

#include <pthread.h>
#include <time.h>

#include "crash/recording.h"

/* Guards recordings, images and the numbers of contents while threads are at work. */
extern pthread_mutex_t recording_lock;

static inline u64 now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * NS_PER_S + now.tv_nsec;
}

#endif
