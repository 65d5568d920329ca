/* SPDX-License-Identifier: GPL-2.0 */
/* Other programs, found on the PATH and run without a shell. Their errors go to ours. */
#ifndef RAMCACHECTL_RUN_H
#define RAMCACHECTL_RUN_H

#define ARGV(...) ((const char *const[]){ __VA_ARGS__, NULL })

/* Drops its output. Returns 0, or CLI_EXIT_FAILURE after printing which command failed. */
int run_program(const char *const *argv);
/* Its output without blanks at either end, to be freed; NULL if it failed. Prints nothing. */
char *ask_program(const char *const *argv);
/* Later programs get @lock, an empty file, as their input. So they hold it if we are killed. */
void run_share_lock(int lock);

#endif
