/* SPDX-License-Identifier: GPL-2.0 */
/* Records a device's queue and completion events, in the files that blktrace(8) would write. */
#ifndef RAMCACHECTL_TRIAL_RECORDER_H
#define RAMCACHECTL_TRIAL_RECORDER_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

struct recorder;

/*
 * Writes BASE.blktrace.CPU. Returns NULL after a warning if the kernel will
 * not trace: it has no debugfs, is locked down, or traces the device already.
 */
struct recorder *recorder_start(dev_t dev, const char *base);
/* Empties the kernel's buffers, which hold some 40,000 events for each CPU. */
void recorder_poll(struct recorder *recorder);
/* Records nothing further. Unlike recorder_stop(), this takes no time. */
void recorder_pause(struct recorder *recorder);
/*
 * Frees @recorder, and adds to *@lost the events that the kernel had no room
 * for. False, after a warning, if the files could not be written.
 */
bool recorder_stop(struct recorder *recorder, uint64_t *lost);
/* Ends a trace whose recorder has died. */
void recorder_tear_down(dev_t dev);

#endif
