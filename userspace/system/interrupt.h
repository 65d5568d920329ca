/* SPDX-License-Identifier: GPL-2.0 */
/* Turns the signals that ask a program to end into a flag, so that it can tidy up first. */
#ifndef RAMCACHECTL_INTERRUPT_H
#define RAMCACHECTL_INTERRUPT_H

#include <stdbool.h>

/* Also makes a closed pipe an error of write() rather than the end of the program. */
void interrupt_catch(void);
/* For work that must finish: forgets any such signal and ignores further ones. */
void interrupt_ignore(void);
/* The signal that was caught, or 0. */
int interrupt_signal(void);

double monotonic_seconds(void);
/* False if a signal cut it short. */
bool interruptible_sleep(double seconds);

#endif
