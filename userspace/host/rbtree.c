// SPDX-License-Identifier: GPL-2.0
/*
 * No red node has a red child, and every path down has as many black nodes. A
 * side is false for left and true for right.
 *
 * The trees of libbsd and its like spend a fourth word on the colour. Each block
 * has two nodes, so the simulator would need a sixth more memory with them.
 */
#include "host/linux/rbtree.h"

static struct rb_node *parent_of(const struct rb_node *node)
{
	/* NOLINTNEXTLINE(performance-no-int-to-ptr) */
	return (struct rb_node *)(node->above & ~(uintptr_t)1);
}

static bool is_red(const struct rb_node *node)
{
	return node && node->above & 1;
}

static void paint(struct rb_node *node, bool red)
{
	node->above = (uintptr_t)parent_of(node) | red;
}

static void set_parent(struct rb_node *node, struct rb_node *parent)
{
	if (node)
		node->above = (uintptr_t)parent | is_red(node);
}

/* Hang @node, which may be NULL, where @old hangs. */
static void take_place(struct rb_node *old, struct rb_node *node, struct rb_root *root)
{
	struct rb_node *parent = parent_of(old);

	*(parent ? &parent->child[parent->rb_right == old] : &root->rb_node) = node;
	set_parent(node, parent);
}

/* @node sinks to @side, and its child on the other rises. */
static void rotate(struct rb_node *node, bool side, struct rb_root *root)
{
	struct rb_node *rising = node->child[!side];

	take_place(node, rising, root);
	node->child[!side] = rising->child[side];
	set_parent(node->child[!side], node);
	rising->child[side] = node;
	set_parent(node, rising);
}

void rb_link_node(struct rb_node *node, struct rb_node *parent, struct rb_node **link)
{
	*node = (struct rb_node){ .above = (uintptr_t)parent | true };
	*link = node;
}

void rb_insert_color(struct rb_node *node, struct rb_root *root)
{
	struct rb_node *parent;

	while (is_red(parent = parent_of(node))) {
		struct rb_node *top = parent_of(parent);
		bool side = top->rb_right == parent;

		paint(top, true);
		if (is_red(top->child[!side])) {
			paint(top->rb_left, false);
			paint(top->rb_right, false);
			node = top;
			continue;
		}
		if (parent->child[!side] == node)
			rotate(parent, side, root);
		paint(top->child[side], false);
		rotate(top, !side, root);
		return;
	}
	if (!parent)
		paint(node, false);
}

/* The paths through @node, a child of @parent that may be NULL, lack one black node. */
static void add_black(struct rb_node *node, struct rb_node *parent, struct rb_root *root)
{
	for (; parent && !is_red(node); node = parent, parent = parent_of(node)) {
		bool side = parent->rb_left != node;
		struct rb_node *sibling = parent->child[!side];

		if (is_red(sibling)) {
			paint(sibling, false);
			paint(parent, true);
			rotate(parent, side, root);
			sibling = parent->child[!side];
		}
		if (!is_red(sibling->rb_left) && !is_red(sibling->rb_right)) {
			paint(sibling, true);
			continue;
		}
		if (!is_red(sibling->child[!side])) {
			rotate(sibling, !side, root);
			sibling = parent->child[!side];
		}
		paint(sibling, is_red(parent));
		paint(parent, false);
		paint(sibling->child[!side], false);
		rotate(parent, side, root);
		return;
	}
	if (node)
		paint(node, false);
}

static struct rb_node *outermost(struct rb_node *node, bool side)
{
	while (node && node->child[side])
		node = node->child[side];
	return node;
}

void rb_replace_node(struct rb_node *old, struct rb_node *node, struct rb_root *root)
{
	*node = *old;
	take_place(old, node, root);
	set_parent(node->rb_left, node);
	set_parent(node->rb_right, node);
}

/* With two children, it is the next node whose place is given up, and which takes @node's. */
void rb_erase(struct rb_node *node, struct rb_root *root)
{
	struct rb_node *moved = node->rb_left && node->rb_right ? outermost(node->rb_right, false) :
								  node;
	struct rb_node *child = moved->rb_left ?: moved->rb_right, *parent = parent_of(moved);

	take_place(moved, child, root);
	if (!is_red(moved))
		add_black(child, parent, root);
	if (moved != node)
		rb_replace_node(node, moved, root);
}

void rb_erase_cached(struct rb_node *node, struct rb_root_cached *root)
{
	if (node == root->rb_leftmost)
		root->rb_leftmost = rb_next(node);
	rb_erase(node, &root->rb_root);
}

struct rb_node *rb_first(const struct rb_root *root)
{
	return outermost(root->rb_node, false);
}

struct rb_node *rb_last(const struct rb_root *root)
{
	return outermost(root->rb_node, true);
}

static struct rb_node *neighbour(const struct rb_node *node, bool side)
{
	if (node->child[side])
		return outermost(node->child[side], !side);
	while (parent_of(node) && parent_of(node)->child[side] == node)
		node = parent_of(node);
	return parent_of(node);
}

struct rb_node *rb_next(const struct rb_node *node)
{
	return neighbour(node, true);
}

struct rb_node *rb_prev(const struct rb_node *node)
{
	return neighbour(node, false);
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
	struct rb_node *above = parent_of(node);

	if (!above || !above->rb_right || above->rb_right == node)
		return above;
	return first_leaf(above->rb_right);
}
