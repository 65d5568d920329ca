/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The tool's own work on a volume and its log volume, while no cache runs on them.
 * Functions that return int print why they failed.
 */
#ifndef RAMCACHECTL_JOINED_H
#define RAMCACHECTL_JOINED_H

#include "cli.h"
#include "log_volume.h"

/* Removes the devices that one of these left when it was killed. */
void joined_remove(const struct log_volume *log);
/* Replays the log if it is unclean, and updates @log. */
int joined_replay(dev_t volume, struct log_volume *log);

/*
 * Runs a command that takes "ORIGIN --log DEVICE". If DEVICE is a log volume,
 * the command is given the joined origin instead. With @lift, a disk whose
 * log is clean afterwards gets its superblock back.
 */
int joined_command(const struct cli_args *args, int (*run)(const struct cli_args *args), bool lift);

#endif
