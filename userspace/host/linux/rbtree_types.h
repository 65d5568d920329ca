/* SPDX-License-Identifier: GPL-2.0 */
/* The nodes of a red-black tree, which host.h needs too. */
#ifndef HOST_LINUX_RBTREE_TYPES_H
#define HOST_LINUX_RBTREE_TYPES_H

/* Each link has the kernel's name and libbsd's. */
struct rb_node {
	union {
		struct {
			struct rb_node *rb_left, *rb_right, *parent;
		};
		struct {
			struct rb_node *rbe_left, *rbe_right, *rbe_parent;
			int rbe_color;
		} links;
	};
};

struct rb_root {
	union {
		struct rb_node *rb_node, *rbh_root;
	};
};

struct rb_root_cached {
	struct rb_root rb_root;
	struct rb_node *rb_leftmost;
};

#endif
