// SPDX-License-Identifier: GPL-2.0
/* libbsd does the balancing. */
#include "host/linux/rbtree.h"

#undef RB_ROOT
#include <bsd/sys/tree.h>

/* Callers find a node's place themselves. */
static int never_compared(struct rb_node *a, struct rb_node *b)
{
	return 0;
}

RB_PROTOTYPE_INTERNAL(rb_root, rb_node, links, never_compared, static inline)
RB_GENERATE_INTERNAL(rb_root, rb_node, links, never_compared, static inline)

void rb_link_node(struct rb_node *node, struct rb_node *parent, struct rb_node **link)
{
	RB_SET(node, parent, links);
	*link = node;
}

void rb_insert_color(struct rb_node *node, struct rb_root *root)
{
	rb_root_RB_INSERT_COLOR(root, node);
}

void rb_erase(struct rb_node *node, struct rb_root *root)
{
	RB_REMOVE(rb_root, root, node);
}

void rb_erase_cached(struct rb_node *node, struct rb_root_cached *root)
{
	if (node == root->rb_leftmost)
		root->rb_leftmost = rb_next(node);
	rb_erase(node, &root->rb_root);
}

void rb_replace_node(struct rb_node *old, struct rb_node *node, struct rb_root *root)
{
	struct rb_node *above = old->parent;

	*node = *old;
	if (node->rb_left)
		node->rb_left->parent = node;
	if (node->rb_right)
		node->rb_right->parent = node;
	if (!above)
		root->rb_node = node;
	else
		*(above->rb_left == old ? &above->rb_left : &above->rb_right) = node;
}

struct rb_node *rb_first(const struct rb_root *root)
{
	return RB_MIN(rb_root, (struct rb_root *)root);
}

struct rb_node *rb_last(const struct rb_root *root)
{
	return RB_MAX(rb_root, (struct rb_root *)root);
}

struct rb_node *rb_next(const struct rb_node *node)
{
	return RB_NEXT(rb_root, NULL, (struct rb_node *)node);
}

struct rb_node *rb_prev(const struct rb_node *node)
{
	return RB_PREV(rb_root, NULL, (struct rb_node *)node);
}

static struct rb_node *first_leaf(struct rb_node *node)
{
	while (node && (node->rb_left || node->rb_right))
		node = node->rb_left ?: node->rb_right;
	return node;
}

struct rb_node *rb_first_postorder(const struct rb_root *root)
{
	return first_leaf(root->rb_node);
}

struct rb_node *rb_next_postorder(const struct rb_node *node)
{
	struct rb_node *above = node->parent;

	if (!above || !above->rb_right || above->rb_right == node)
		return above;
	return first_leaf(above->rb_right);
}
