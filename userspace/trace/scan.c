// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <string.h>

#include "scan.h"

bool scan_number(const char **text, uint64_t *number)
{
	const char *next = *text + strspn(*text, SCAN_BLANKS);

	if (!isdigit((unsigned char)*next))
		return false;
	for (*number = 0; isdigit((unsigned char)*next); next++)
		if (__builtin_mul_overflow(*number, 10, number) ||
		    __builtin_add_overflow(*number, *next - '0', number))
			return false;
	*text = next;
	return true;
}

bool scan_mark(const char **text, char mark)
{
	const char *next = *text + strspn(*text, SCAN_BLANKS);

	if (*next != mark)
		return false;
	*text = next + 1;
	return true;
}

bool scan_device(const char **text, uint64_t *number)
{
	uint64_t major, minor;

	if (!scan_number(text, &major) || !scan_mark(text, ',') || !scan_number(text, &minor) ||
	    major >> (32 - EVENT_MINOR_BITS) || minor >> EVENT_MINOR_BITS)
		return false;
	*number = major << EVENT_MINOR_BITS | minor;
	return true;
}

bool scan_seconds(const char **text, uint64_t *ns)
{
	uint64_t seconds, fraction = 0, weight = TRACE_NS_PER_S;

	if (!scan_number(text, &seconds))
		return false;
	if (**text == '.' || **text == ',') {
		for ((*text)++; isdigit((unsigned char)**text); (*text)++) {
			weight /= 10;
			fraction += weight * (**text - '0');
		}
	}
	if (__builtin_mul_overflow(seconds, TRACE_NS_PER_S, ns) ||
	    __builtin_add_overflow(*ns, fraction, ns))
		*ns = TRACE_UNKNOWN;
	return true;
}

size_t scan_word(const char **text, const char **word)
{
	size_t length = 0;

	*word = *text + strspn(*text, SCAN_BLANKS);
	while (isalpha((unsigned char)(*word)[length]))
		length++;
	*text = *word + length;
	return length;
}

bool scan_extent(const char **text, struct trace_event *event)
{
	uint64_t sectors = 0;

	if (event->kind == EVENT_SPLIT)
		return scan_mark(text, '/') && scan_number(text, &event->detail);
	if ((scan_mark(text, '+') && !scan_number(text, &sectors)) ||
	    !event_set_sectors(event, sectors))
		return false;
	return event->kind != EVENT_REMAP ||
	       (scan_mark(text, '<') && scan_mark(text, '-') && scan_mark(text, '(') &&
		scan_device(text, &event->detail));
}
