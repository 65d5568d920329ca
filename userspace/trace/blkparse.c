// SPDX-License-Identifier: GPL-2.0
/*
 * blkparse's default output:
 *
 *	device CPU sequence seconds PID action RWBS details
 *	8,0    3   17       0.0239  186 Q      WS   5922 + 8 [jbd2/sda1-8]
 */
#include <ctype.h>
#include <string.h>

#include "source.h"

#define BLANKS " \t"

static bool take_number(const char **text, uint64_t *number)
{
	const char *next = *text + strspn(*text, BLANKS);

	if (!isdigit((unsigned char)*next))
		return false;
	for (*number = 0; isdigit((unsigned char)*next); next++)
		if (__builtin_mul_overflow(*number, 10, number) ||
		    __builtin_add_overflow(*number, *next - '0', number))
			return false;
	*text = next;
	return true;
}

static bool take_mark(const char **text, char mark)
{
	const char *next = *text + strspn(*text, BLANKS);

	if (*next != mark)
		return false;
	*text = next + 1;
	return true;
}

static bool take_device(const char **text, uint64_t *number)
{
	uint64_t major, minor;

	if (!take_number(text, &major) || !take_mark(text, ',') || !take_number(text, &minor) ||
	    major >> (32 - EVENT_MINOR_BITS) || minor >> EVENT_MINOR_BITS)
		return false;
	*number = major << EVENT_MINOR_BITS | minor;
	return true;
}

/* blkparse prints a time before its first event as negative, or wrapped round. */
static bool take_time(const char **text, struct trace_event *event)
{
	bool negative = take_mark(text, '-');
	uint64_t seconds, weight = TRACE_NS_PER_S;

	if (!take_number(text, &seconds))
		return false;
	if (negative || seconds >= UINT64_MAX / TRACE_NS_PER_S)
		event->flags |= EVENT_MISTIMED;
	event->time_ns = seconds * TRACE_NS_PER_S;
	if (**text != '.' && **text != ',')
		return true;
	for ((*text)++; isdigit((unsigned char)**text); (*text)++) {
		weight /= 10;
		event->time_ns += weight * (**text - '0');
	}
	return true;
}

static size_t take_word(const char **text, const char **word)
{
	size_t length = 0;

	*word = *text + strspn(*text, BLANKS);
	while (isalpha((unsigned char)(*word)[length]))
		length++;
	*text = *word + length;
	return length;
}

/* An F before the operation is a flush, and one after it FUA. B is an old kernel's barrier. */
static void read_rwbs(const char *rwbs, size_t length, struct trace_event *event)
{
	for (size_t i = 0; i < length; i++) {
		if (rwbs[i] == 'W')
			event->op = TRACE_WRITE;
		else if (rwbs[i] == 'D')
			event->op = TRACE_DISCARD;
		else if (rwbs[i] == 'B')
			event->flags |= TRACE_PREFLUSH;
		else if (rwbs[i] == 'F')
			event->flags |= i ? TRACE_FUA : TRACE_PREFLUSH;
		else if (rwbs[i] == 'S')
			event->flags |= TRACE_SYNC;
	}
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
	bool has_sector = take_number(&text, &event->sector);
	uint64_t sectors = 0;

	if (event->kind == EVENT_SPLIT)
		return has_sector && take_mark(&text, '/') && take_number(&text, &event->detail);
	if (take_mark(&text, '+') && !(has_sector && take_number(&text, &sectors)))
		return false;
	if (sectors > UINT32_MAX >> TRACE_SECTOR_SHIFT)
		return false;
	event->bytes = sectors << TRACE_SECTOR_SHIFT;
	if (event->kind == EVENT_REMAP)
		return take_mark(&text, '<') && take_mark(&text, '-') && take_mark(&text, '(') &&
		       take_device(&text, &event->detail);

	text += strspn(text, BLANKS);
	if (*text && *text != '[' && *text != '(')
		return false;
	text = strchr(text, '[');
	if (event->kind == EVENT_COMPLETE && text && text[1] && text[1] != '0')
		event->flags |= TRACE_FAILED;
	return true;
}

enum parse_result blkparse_parse(struct source *source, const char *line, struct trace_event *event)
{
	size_t action_length, rwbs_length;
	const char *action, *rwbs;
	uint64_t device, unused;

	if (!take_device(&line, &device) || !take_number(&line, &unused) ||
	    !take_number(&line, &unused) || !take_time(&line, event) ||
	    !take_number(&line, &unused))
		return PARSE_FOREIGN;
	action_length = take_word(&line, &action);
	rwbs_length = take_word(&line, &rwbs);
	if (!action_length || !rwbs_length)
		return PARSE_BAD;
	if (action_length > 1 || !read_action(*action, event))
		return PARSE_IGNORED;
	/* Without its last field, a last line may have lost digits of its length. */
	if (!source->input.line_ended && !strpbrk(line, "[("))
		return PARSE_BAD;
	read_rwbs(rwbs, rwbs_length, event);
	if (!read_details(line, event))
		return PARSE_BAD;
	return event_classify(event, source->summary, device);
}
