/* SPDX-License-Identifier: GPL-2.0 */
/* The cache over the recorder's disks, driven with dmsetup and ramcachectl. */
#ifndef CRASHCHECK_CACHE_H
#define CRASHCHECK_CACHE_H

#include "crash/recording.h"

#define CACHE_NAME "crashcheck"
#define CACHE_DEVICE "/dev/mapper/" CACHE_NAME

/* These exit if the command fails. */
void cache_format(const struct setup *setup);
void cache_message(const char *message);
void cache_suspend_and_resume(void);
void cache_remove(void);

/* @words are further keys and values for the table, ending with NULL. */
bool cache_create(const struct setup *setup, const char *durability, char *const *words);
bool cache_status_has(const char *word);

#endif
