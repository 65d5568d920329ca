/* SPDX-License-Identifier: GPL-2.0 */
/* Calls go down, from dm/ to base/. These are the only ones that go up, to cache/wake.c. */
#ifndef RC_WAKE_H
#define RC_WAKE_H

struct rc_context;

/* There may be room for held writes. Safe in any context. */
void rc_wake_writers(struct rc_context *ctx);

/* The origin's queue has fallen to its average. Safe in any context. */
void rc_wake_writeback(struct rc_context *ctx);

/* Blocks have let go of their part of the log. Does not sleep. */
void rc_wake_checkpoint(struct rc_context *ctx);

/* The tick has come; the mode has changed. Both may sleep. */
void rc_wake_tuner(struct rc_context *ctx);
void rc_wake_tuner_now(struct rc_context *ctx);

#endif
