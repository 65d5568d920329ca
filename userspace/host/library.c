// SPDX-License-Identifier: GPL-2.0
/* The kernel's helpers for text, sums and sorting. */
#include <errno.h>
#include <stdlib.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#undef static_assert
#include "host/machine.h"

/* The kernel's default: ten lines in five seconds. */
#define RATE_LINES 10
#define RATE_NS (5 * NSEC_PER_SEC)

u64 xxh64(const void *data, size_t size, u64 seed)
{
	return !data || host_is_absent(data) ? 0 : XXH64(data, size, seed);
}

int scnprintf(char *buffer, size_t size, const char *format, ...)
{
	va_list arguments;
	size_t length;

	va_start(arguments, format);
	length = vsnprintf(buffer, size, format, arguments);
	va_end(arguments);
	return size ? min(length, size - 1) : 0;
}

ssize_t strscpy(char *to, const char *from, size_t size)
{
	size_t length = scnprintf(to, size, "%s", from);

	return size && !from[length] ? (ssize_t)length : -E2BIG;
}

char *strim(char *text)
{
	size_t length = strlen(text);

	while (length && isspace(text[length - 1]))
		text[--length] = '\0';
	while (isspace(*text))
		text++;
	return text;
}

int match_string(const char *const *words, size_t count, const char *word)
{
	size_t i;

	for (i = 0; i < count && words[i]; i++) {
		if (!strcmp(words[i], word))
			return i;
	}
	return -EINVAL;
}

void *memchr_inv(const void *memory, int byte, size_t size)
{
	const u8 *at = memory;

	for (; size; size--, at++) {
		if (*at != (u8)byte)
			return (void *)at;
	}
	return NULL;
}

int kstrtou64(const char *text, unsigned int base, u64 *number)
{
	char *end;
	u64 value;

	text += *text == '+';
	errno = 0;
	value = strtoull(text, &end, base);
	if (!isalnum(*text) || end == text || end[*end == '\n'])
		return -EINVAL;
	if (errno)
		return -ERANGE;
	*number = value;
	return 0;
}

int kstrtou32(const char *text, unsigned int base, u32 *number)
{
	u64 value;
	int r = kstrtou64(text, base, &value);

	if (r || value > U32_MAX)
		return r ?: -ERANGE;
	*number = value;
	return 0;
}

bool __ratelimit(struct ratelimit_state *state)
{
	if (host_clock_ns - state->since_ns > RATE_NS)
		*state = (struct ratelimit_state){ .since_ns = host_clock_ns };
	return state->lines++ < RATE_LINES;
}

struct sorting {
	struct list_head *rest;
	void *context;
	int (*after)(void *context, const struct list_head *a, const struct list_head *b);
};

/* Take @count entries off the rest, and return them in order, linked forwards only. */
static struct list_head *sort_some(struct sorting *sorting, size_t count)
{
	struct list_head *left, *right, *first = sorting->rest, **end = &first;

	if (count == 1) {
		sorting->rest = first->next;
		first->next = NULL;
		return first;
	}
	left = sort_some(sorting, count / 2);
	right = sort_some(sorting, count - count / 2);
	while (left && right) {
		struct list_head **side = sorting->after(sorting->context, left, right) > 0 ?
						  &right :
						  &left;

		*end = *side;
		end = &(*side)->next;
		*side = *end;
	}
	*end = left ?: right;
	return first;
}

void list_sort(void *context, struct list_head *head,
	       int (*after)(void *context, const struct list_head *a, const struct list_head *b))
{
	struct sorting sorting = { head->next, context, after };
	struct list_head *link, *next;
	bool sorted = true;
	size_t count = 0;

	list_for_each(link, head)
		sorted = !count++ || (sorted && after(context, link->prev, link) <= 0);
	if (sorted)
		return;
	link = sort_some(&sorting, count);
	for (INIT_LIST_HEAD(head); link; link = next) {
		next = link->next;
		list_add_tail(link, head);
	}
}
