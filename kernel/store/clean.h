/* SPDX-License-Identifier: GPL-2.0 */
/* What the files of the store ask of each other about clean blocks. */
#ifndef RC_CLEAN_H
#define RC_CLEAN_H

#include "store/store.h"

/* The lists of one node, or of all, as they were a moment ago. */
struct rc_census {
	struct rc_candidate {
		unsigned long count; /* on all lists of this heat */
		/* The one to evict from, if @count. */
		struct rc_shard *shard;
		int nid;
		u64 age_ms;
	} of[RC_NR_HEATS];
};

/* clean.c. @nid may be NUMA_NO_NODE. Call without a shard's lock. */
void rc_clean_census(struct rc_store *store, int nid, struct rc_census *census);
/* Move some blocks, and at most @count, out of the index and onto @list. */
unsigned int rc_clean_evict(struct rc_store *store, const struct rc_census *census,
			    enum rc_heat heat, struct list_head *list, unsigned int count);
/* As many as there are, from any node, in the order that a full cache replaces them. */
unsigned int rc_clean_recycle(struct rc_store *store, struct list_head *list, unsigned int count);
/* If @block is clean, move it to the first of @blanks. Its sheet must stay meanwhile. */
bool rc_clean_move(struct rc_store *store, struct rc_block *block, struct list_head *blanks);
/* The shard must have no dirty block. */
void rc_clean_forget(struct rc_shard *shard);
/* Sleeps. */
int rc_clean_init(struct rc_store *store);

/* compact.c. Tries @tries pages of the node, and returns how many pages the system got back. */
unsigned int rc_compact_pages(struct rc_store *store, int nid, unsigned int tries);
/* Pages and sheets. Sleeps. */
void rc_compact_all(struct rc_store *store);

/* blanks.c */
void rc_stashes_init(struct rc_store *store);
/* Returns how many pages the system got back. */
unsigned int rc_stashes_drain(struct rc_store *store);

/* reclaim.c. These sleep. */
int rc_reclaim_init(struct rc_store *store);
void rc_reclaim_destroy(struct rc_store *store);

#endif
