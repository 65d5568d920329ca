// SPDX-License-Identifier: GPL-2.0
#include <math.h>
#include <signal.h>
#include <time.h>

#include "interrupt.h"

static const int endings[] = { SIGHUP, SIGINT, SIGQUIT, SIGTERM, 0 };
static sig_atomic_t caught;

static void note_signal(int number)
{
	if (number != SIGPIPE)
		__atomic_store_n(&caught, number, __ATOMIC_RELAXED);
}

void interrupt_catch(void)
{
	struct sigaction action = { .sa_handler = note_signal }, old;

	for (const int *number = endings; *number; number++) {
		sigaction(*number, NULL, &old);
		if (*number != SIGHUP || old.sa_handler != SIG_IGN) /* nohup */
			sigaction(*number, &action, NULL);
	}
	/* A handler, because programs that we start would inherit SIG_IGN. */
	sigaction(SIGPIPE, &action, NULL);
}

void interrupt_ignore(void)
{
	for (const int *number = endings; *number; number++)
		signal(*number, SIG_IGN);
	note_signal(0);
}

int interrupt_signal(void)
{
	return __atomic_load_n(&caught, __ATOMIC_RELAXED);
}

double monotonic_seconds(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

bool interruptible_sleep(double seconds)
{
	struct timespec left = { (time_t)seconds, (long)(fmod(seconds, 1) * 1e9) };

	while (!interrupt_signal() && seconds > 0 && nanosleep(&left, &left))
		;
	return !interrupt_signal();
}
