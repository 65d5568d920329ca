/* SPDX-License-Identifier: GPL-2.0 */
/* Circular lists. A removed entry points nowhere, so that a second removal faults. */
#ifndef HOST_LINUX_LIST_H
#define HOST_LINUX_LIST_H

#include "types.h"

struct list_head {
	struct list_head *next, *prev;
};

#define LIST_HEAD_INIT(name)                     \
	{                                        \
		.next = &(name), .prev = &(name) \
	}
#define LIST_HEAD(name) struct list_head name = LIST_HEAD_INIT(name)

static inline void host_list_join(struct list_head *left, struct list_head *right)
{
	left->next = right;
	right->prev = left;
}

static inline void INIT_LIST_HEAD(struct list_head *head)
{
	host_list_join(head, head);
}

/* Put the run from @first to @last behind @place. */
static inline void host_list_insert(struct list_head *first, struct list_head *last,
				    struct list_head *place)
{
	host_list_join(last, place->next);
	host_list_join(place, first);
}

static inline bool list_empty(const struct list_head *head)
{
	return head->next == head;
}

static inline bool list_is_singular(const struct list_head *head)
{
	return !list_empty(head) && head->next == head->prev;
}

static inline bool list_is_first(const struct list_head *entry, const struct list_head *head)
{
	return head->next == entry;
}

static inline bool list_is_last(const struct list_head *entry, const struct list_head *head)
{
	return head->prev == entry;
}

static inline void list_add(struct list_head *entry, struct list_head *head)
{
	host_list_insert(entry, entry, head);
}

static inline void list_add_tail(struct list_head *entry, struct list_head *head)
{
	list_add(entry, head->prev);
}

static inline void list_del(struct list_head *entry)
{
	host_list_join(entry->prev, entry->next);
	*entry = (struct list_head){};
}

static inline void list_del_init(struct list_head *entry)
{
	list_del(entry);
	INIT_LIST_HEAD(entry);
}

static inline void list_replace(struct list_head *old, struct list_head *entry)
{
	list_add(entry, old);
	list_del(old);
}

static inline void list_move(struct list_head *entry, struct list_head *head)
{
	list_del(entry);
	list_add(entry, head);
}

static inline void list_bulk_move_tail(struct list_head *head, struct list_head *first,
				       struct list_head *last)
{
	host_list_join(first->prev, last->next);
	host_list_insert(first, last, head->prev);
}

static inline void list_move_tail(struct list_head *entry, struct list_head *head)
{
	list_bulk_move_tail(head, entry, entry);
}

static inline void list_splice(const struct list_head *list, struct list_head *head)
{
	if (!list_empty(list))
		host_list_insert(list->next, list->prev, head);
}

static inline void list_splice_tail(const struct list_head *list, struct list_head *head)
{
	list_splice(list, head->prev);
}

static inline void list_splice_init(struct list_head *list, struct list_head *head)
{
	list_splice(list, head);
	INIT_LIST_HEAD(list);
}

static inline void list_splice_tail_init(struct list_head *list, struct list_head *head)
{
	list_splice_init(list, head->prev);
}

static inline void list_cut_position(struct list_head *list, struct list_head *head,
				     struct list_head *last)
{
	INIT_LIST_HEAD(list);
	if (last != head)
		list_bulk_move_tail(list, head->next, last);
}

static inline void list_cut_before(struct list_head *list, struct list_head *head,
				   struct list_head *entry)
{
	list_cut_position(list, head, entry->prev);
}

void list_sort(void *context, struct list_head *head,
	       int (*after)(void *context, const struct list_head *a, const struct list_head *b));

#define list_entry(link, type, member) container_of(link, type, member)
#define list_first_entry(head, type, member) list_entry((head)->next, type, member)
#define list_last_entry(head, type, member) list_entry((head)->prev, type, member)
#define list_first_entry_or_null(head, type, member) \
	(list_empty(head) ? NULL : list_first_entry(head, type, member))
#define list_next_entry(at, member) list_entry((at)->member.next, typeof(*(at)), member)
#define list_prev_entry(at, member) list_entry((at)->member.prev, typeof(*(at)), member)
#define list_entry_is_head(at, head, member) \
	((char *)(at) + offsetof(typeof(*(at)), member) == (char *)(head))

/* The head is no entry, so a walk finds links by their offset, and not as members. */
#define host_list_step(at, link, way, member) list_entry((link)->way, typeof(*(at)), member)
#define host_list_link(at, member) \
	((struct list_head *)((char *)(at) + offsetof(typeof(*(at)), member)))
#define host_list_walk(at, from, head, way, member)                                               \
	for ((at) = host_list_step(at, from, way, member); !list_entry_is_head(at, head, member); \
	     (at) = host_list_step(at, host_list_link(at, member), way, member))
#define host_list_walk_safe(at, ahead, head, way, member)                             \
	for ((at) = host_list_step(at, head, way, member);                            \
	     !list_entry_is_head(at, head, member) &&                                 \
	     ((ahead) = host_list_step(at, host_list_link(at, member), way, member)); \
	     (at) = (ahead))

#define list_for_each(link, head) \
	for ((link) = (head)->next; (link) != (head); (link) = (link)->next)
#define list_for_each_entry(at, head, member) host_list_walk(at, head, head, next, member)
#define list_for_each_entry_reverse(at, head, member) host_list_walk(at, head, head, prev, member)
#define list_for_each_entry_continue(at, head, member) \
	host_list_walk(at, host_list_link(at, member), head, next, member)
#define list_for_each_entry_from(at, head, member) \
	host_list_walk(at, host_list_link(at, member)->prev, head, next, member)
#define list_for_each_entry_safe(at, ahead, head, member) \
	host_list_walk_safe(at, ahead, head, next, member)
#define list_for_each_entry_safe_reverse(at, ahead, head, member) \
	host_list_walk_safe(at, ahead, head, prev, member)

#endif
