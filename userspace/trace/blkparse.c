// SPDX-License-Identifier: GPL-2.0
/*
 * blkparse's default output:
 *
 *	device CPU sequence seconds PID action RWBS details
 *	8,0    3   17       0.0239  186 Q      WS   5922 + 8 [jbd2/sda1-8]
 */
#include <string.h>

#include "scan.h"
#include "source.h"

/*
 * blkparse counts from the first event that it sees. Fed through a pipe, it then gets
 * earlier ones from other CPUs, and their times wrap round to just under 2^64 ns. It
 * prints only 32 bits of the seconds, which moves that point to 1266874889.709551616.
 */
#define WRAPPED_ZERO_NS (UINT64_MAX % (TRACE_NS_PER_S << 32) + 1)
/* All times are moved on by this much, to make room for those. */
#define EARLIEST_NS (86400 * TRACE_NS_PER_S)

static bool take_time(const char **text, struct trace_event *event)
{
	bool negative = scan_mark(text, '-');
	uint64_t ns, before_ns;

	if (!scan_seconds(text, &ns))
		return false;
	if (negative)
		before_ns = ns;
	else
		before_ns = ns < WRAPPED_ZERO_NS ? WRAPPED_ZERO_NS - ns : -ns;

	if (before_ns <= EARLIEST_NS && ns != TRACE_UNKNOWN)
		event->time_ns = EARLIEST_NS - before_ns;
	else if (negative || __builtin_add_overflow(EARLIEST_NS, ns, &event->time_ns))
		event->flags |= EVENT_MISTIMED;
	return true;
}

static bool read_action(char action, struct trace_event *event)
{
	static const char actions[] = {
		[EVENT_QUEUE] = 'Q',	[EVENT_ISSUE] = 'D', [EVENT_REQUEUE] = 'R',
		[EVENT_COMPLETE] = 'C', [EVENT_SPLIT] = 'X', [EVENT_REMAP] = 'A',
	};
	const char *found = memchr(actions, action, sizeof(actions));

	if (found)
		event->kind = found - actions;
	return found;
}

static bool read_details(const char *text, struct trace_event *event)
{
	if (scan_number(&text, &event->sector) ? !scan_extent(&text, event) :
						 event->kind == EVENT_SPLIT)
		return false;
	if (event->kind == EVENT_SPLIT || event->kind == EVENT_REMAP)
		return true;
	text += strspn(text, SCAN_BLANKS);
	event_read_error(text, event);
	return !*text || *text == '[' || *text == '(';
}

enum parse_result blkparse_parse(struct source *source, const char *line, struct trace_event *event)
{
	size_t action_length, rwbs_length;
	const char *action, *rwbs;
	uint64_t device, unused;

	if (!scan_device(&line, &device) || !scan_number(&line, &unused) ||
	    !scan_number(&line, &unused) || !take_time(&line, event) ||
	    !scan_number(&line, &unused))
		return PARSE_FOREIGN;
	action_length = scan_word(&line, &action);
	rwbs_length = scan_word(&line, &rwbs);
	if (!action_length || !rwbs_length)
		return PARSE_BAD;
	if (action_length > 1 || !read_action(*action, event))
		return PARSE_IGNORED;
	/* Without its last field, a last line may have lost digits of its length. */
	if (!source->input.line_ended && !strpbrk(line, "[("))
		return PARSE_BAD;
	event_read_rwbs(rwbs, rwbs_length, event);
	if (!read_details(line, event))
		return PARSE_BAD;
	/* The default format ends in a bracket. One made with -f may give bytes for sectors. */
	source->unsure = !strpbrk(line, "[(") && source_may_be_bytes(event);
	return event_classify(event, source->summary, device);
}
