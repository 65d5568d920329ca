// SPDX-License-Identifier: GPL-2.0
/*
 * An fsync beside a stream takes a single arm away and back, which costs the stream
 * two seeks. A disk that is left to choose puts that off for half a second.
 *
 * So the stream stands back for a few such detours a second. Any more of them wait
 * until a read takes the arm away anyway, and then cost only one seek.
 */

#include "writeback/writeback.h"

/* Blocks this close ahead of a stream are pieces of it. */
#define STREAM_REACH_BLOCKS 4096U

/* The urgent list is searched under the lock, so it must stay short. */
#define MAX_PLANNED 4096U

static bool arm_is_shared(struct rc_writeback *wb)
{
	return READ_ONCE(wb->origin->seeks) && READ_ONCE(wb->pace.width) == 1 &&
	       READ_ONCE(wb->ctx->settings.read_priority) && rc_dirty_backlog(wb->dirty).streams;
}

static bool stream_needs_arm(struct rc_writeback *wb)
{
	return rc_dirty_awaited(wb->dirty) && arm_is_shared(wb);
}

static void plan(struct rc_writeback *wb, struct rc_block *block)
{
	if (block->stream)
		return;
	if (block->nr - wb->stream_nr >= STREAM_REACH_BLOCKS)
		rc_sweep_move(wb, block, &wb->urgent);
	else if (!block->sorted)
		rc_sweep_move(wb, block, NULL);
}

void rc_detour_plan(struct rc_writeback *wb)
{
	struct rc_block *block, *next;
	struct rc_walk walk = {};

	if (!stream_needs_arm(wb))
		return;
	list_for_each_entry_safe(block, next, &wb->sweep, list)
		plan(wb, block);
	while (walk.seen < MAX_PLANNED && (block = rc_sweep_walk(wb, &walk)))
		plan(wb, block);
	wb->position = wb->stream_nr;
}

bool rc_urgent_goes(struct rc_writeback *wb)
{
	struct rc_block *first = rc_first_block(&wb->urgent);

	if (!first) {
		wb->detouring = false;
		return false;
	}
	return first->stream || wb->detouring || rc_origin_depth(wb->origin) ||
	       !stream_needs_arm(wb) || rc_turns_allow_detour(&wb->pace.turns, rc_now_ms());
}

void rc_detour_issued(struct rc_writeback *wb, struct rc_write *write, bool urgent)
{
	if (write->stream)
		wb->stream_nr = wb->pace.next_nr;
	write->detour = urgent && !write->stream && arm_is_shared(wb);
	if (!write->detour)
		return;
	if (!wb->detouring)
		rc_turns_note_detour(&wb->pace.turns, rc_now_ms());
	wb->detouring = true;
	wb->nr_detours++;
}
