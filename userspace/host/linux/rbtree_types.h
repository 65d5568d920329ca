/* SPDX-License-Identifier: GPL-2.0 */
/* The nodes of a red-black tree, which host.h needs too. */
#ifndef HOST_LINUX_RBTREE_TYPES_H
#define HOST_LINUX_RBTREE_TYPES_H

#include <stdint.h>

/* Three words, as in the kernel: a node's size decides how many blocks a cache holds. */
struct rb_node {
	union {
		struct {
			struct rb_node *rb_left, *rb_right;
		};
		struct rb_node *child[2];
	};
	uintptr_t above; /* the parent, plus one if this node is red */
};

struct rb_root {
	struct rb_node *rb_node;
};

struct rb_root_cached {
	struct rb_root rb_root;
	struct rb_node *rb_leftmost;
};

#endif
