/* SPDX-License-Identifier: GPL-2.0 */
/* Red-black trees. */
#ifndef HOST_LINUX_RBTREE_H
#define HOST_LINUX_RBTREE_H

#include "rbtree_types.h"
#include "types.h"

#define RB_ROOT ((struct rb_root){})
#define RB_ROOT_CACHED ((struct rb_root_cached){})
#define RB_EMPTY_ROOT(root) (!(root)->rb_node)

static inline void *host_rb_owner(const struct rb_node *node, size_t offset)
{
	return node ? (char *)node - offset : NULL;
}

#define rb_entry(node, type, member) container_of(node, type, member)
#define rb_entry_safe(node, type, member) ((type *)host_rb_owner(node, offsetof(type, member)))
#define rb_first_cached(root) ((root)->rb_leftmost)

void rb_link_node(struct rb_node *node, struct rb_node *parent, struct rb_node **link);
void rb_insert_color(struct rb_node *node, struct rb_root *root);
void rb_erase(struct rb_node *node, struct rb_root *root);
void rb_erase_cached(struct rb_node *node, struct rb_root_cached *root);
void rb_replace_node(struct rb_node *old, struct rb_node *node, struct rb_root *root);
struct rb_node *rb_first(const struct rb_root *root);
struct rb_node *rb_last(const struct rb_root *root);
struct rb_node *rb_next(const struct rb_node *node);
struct rb_node *rb_prev(const struct rb_node *node);
struct rb_node *rb_first_postorder(const struct rb_root *root);
struct rb_node *rb_next_postorder(const struct rb_node *node);

/* A node goes after its equals. */
static inline void rb_add(struct rb_node *node, struct rb_root *root,
			  bool (*less)(struct rb_node *, const struct rb_node *))
{
	struct rb_node **place, *above = NULL;

	for (place = &root->rb_node; *place;
	     place = less(node, above) ? &above->rb_left : &above->rb_right)
		above = *place;
	rb_link_node(node, above, place);
	rb_insert_color(node, root);
}

static inline void rb_add_cached(struct rb_node *node, struct rb_root_cached *root,
				 bool (*less)(struct rb_node *, const struct rb_node *))
{
	if (!root->rb_leftmost || less(node, root->rb_leftmost))
		root->rb_leftmost = node;
	rb_add(node, &root->rb_root, less);
}

#define rbtree_postorder_for_each_entry_safe(at, ahead, root, member)                           \
	for ((at) = rb_entry_safe(rb_first_postorder(root), typeof(*(at)), member);             \
	     (at) &&                                                                            \
	     ((ahead) = rb_entry_safe(rb_next_postorder(&(at)->member), typeof(*(at)), member), \
	     true);                                                                             \
	     (at) = (ahead))

#endif
