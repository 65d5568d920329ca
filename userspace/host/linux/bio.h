/* SPDX-License-Identifier: GPL-2.0 */
/* Bios, and lists of them. */
#ifndef HOST_LINUX_BIO_H
#define HOST_LINUX_BIO_H

#include "host/host.h"
#include "mm.h"

#define SECTOR_SHIFT 9
#define SECTOR_SIZE (1 << SECTOR_SHIFT)
#define BIO_MAX_VECS 256U

typedef unsigned int blk_opf_t;
typedef u8 blk_status_t;

/* A status is its errno. */
enum {
	BLK_STS_OK,
	BLK_STS_IOERR = EIO,
	BLK_STS_AGAIN = EAGAIN,
	BLK_STS_RESOURCE = ENOMEM,
	BLK_STS_MEDIUM = ENODATA,
	BLK_STS_NOTSUPP = EOPNOTSUPP,
};

#define blk_status_to_errno(status) (-(int)(status))
#define errno_to_blk_status(error) ((blk_status_t)(-(error)))

/* Operations and flags are those of host.h, side by side. */
enum req_op {
	REQ_OP_READ = HOST_READ,
	REQ_OP_WRITE = HOST_WRITE,
	REQ_OP_DISCARD = HOST_DISCARD,
	REQ_OP_WRITE_ZEROES = HOST_ZERO,
};

#define REQ_OP_BITS 8
#define REQ_OP_MASK ((1U << REQ_OP_BITS) - 1)
#define REQ_PREFLUSH (HOST_PREFLUSH << REQ_OP_BITS)
#define REQ_FUA (HOST_FUA << REQ_OP_BITS)
#define REQ_SYNC (HOST_SYNC << REQ_OP_BITS)
#define REQ_META (HOST_META << REQ_OP_BITS)
#define REQ_IDLE (HOST_IDLE << REQ_OP_BITS)
#define REQ_BACKGROUND (HOST_BACKGROUND << REQ_OP_BITS)
#define REQ_RAHEAD (HOST_AHEAD << REQ_OP_BITS)
#define REQ_SWAP (HOST_SWAP << REQ_OP_BITS)
#define REQ_NOWAIT (HOST_NOWAIT << REQ_OP_BITS)
#define REQ_PRIO (1U << 24)
#define REQ_POLLED (1U << 25)
#define REQ_NOUNMAP (1U << 26)

struct bio_vec {
	struct page *bv_page;
	unsigned int bv_len, bv_offset;
};

struct bvec_iter {
	sector_t bi_sector;
	unsigned int bi_size, bi_idx, bi_bvec_done;
};

struct bio {
	struct bio *bi_next;
	struct block_device *bi_bdev;
	blk_opf_t bi_opf;
	unsigned short bi_ioprio, bi_vcnt, bi_max_vecs;
	blk_status_t bi_status;
	struct bvec_iter bi_iter;
	void (*bi_end_io)(struct bio *bio);
	void *bi_private;
	struct bio_vec *bi_io_vec;

	int remaining; /* ends to come: its own, and those of bios chained to it */
	struct bio_set *set;
};

struct bio_set {
	unsigned int reserve, in_use;
	struct list_head sleepers;
};

#define BIOSET_NEED_BVECS 1

enum {
	READ,
	WRITE,
};

#define bio_data_dir(bio) (op_is_write((bio)->bi_opf) ? WRITE : READ)
#define bio_op(bio) ((enum req_op)((bio)->bi_opf & REQ_OP_MASK))
#define op_is_write(opf) (((opf)&REQ_OP_MASK) != REQ_OP_READ)
#define bio_sectors(bio) ((bio)->bi_iter.bi_size >> SECTOR_SHIFT)
#define bio_end_sector(bio) ((bio)->bi_iter.bi_sector + bio_sectors(bio))
#define bio_set_dev(bio, bdev) ((bio)->bi_bdev = (bdev))
#define bio_prio(bio) ((bio)->bi_ioprio)
#define bio_uninit(bio) ((void)(bio))
#define bio_clone_blkg_association(bio, from) ((void)(from))

int bioset_init(struct bio_set *set, unsigned int reserve, unsigned int front_pad, int flags);
void bioset_exit(struct bio_set *set);
void bio_init(struct bio *bio, struct block_device *bdev, struct bio_vec *vecs,
	      unsigned short count, blk_opf_t opf);
struct bio *bio_alloc_bioset(struct block_device *bdev, unsigned short count, blk_opf_t opf,
			     gfp_t gfp, struct bio_set *set);
struct bio *bio_alloc_clone(struct block_device *bdev, struct bio *from, gfp_t gfp,
			    struct bio_set *set);
void bio_put(struct bio *bio);
void bio_chain(struct bio *bio, struct bio *parent);
void bio_endio(struct bio *bio);
void bio_io_error(struct bio *bio);

static inline void __bio_add_page(struct bio *bio, struct page *page, unsigned int length,
				  unsigned int offset)
{
	WARN_ON(bio->bi_vcnt >= bio->bi_max_vecs);
	bio->bi_io_vec[bio->bi_vcnt++] = (struct bio_vec){ page, length, offset };
	bio->bi_iter.bi_size += length;
}

/* Joins the last vector if it can. Returns @length, or 0 if the bio is full. */
static inline int bio_add_page(struct bio *bio, struct page *page, unsigned int length,
			       unsigned int offset)
{
	struct bio_vec *last = bio->bi_vcnt ? &bio->bi_io_vec[bio->bi_vcnt - 1] : NULL;

	if (last && last->bv_page->area == page->area &&
	    last->bv_page->address + last->bv_offset + last->bv_len == page->address + offset) {
		last->bv_len += length;
		bio->bi_iter.bi_size += length;
	} else if (bio->bi_vcnt < bio->bi_max_vecs) {
		__bio_add_page(bio, page, length, offset);
	} else {
		return 0;
	}
	return length;
}

/* A segment ends with its page. In a vector of many pages, its offset counts from the first. */
static inline struct bio_vec bio_iter_iovec(const struct bio *bio, struct bvec_iter iter)
{
	struct bio_vec vec = bio->bi_io_vec[iter.bi_idx];

	vec.bv_offset += iter.bi_bvec_done;
	vec.bv_len = min3(vec.bv_len - iter.bi_bvec_done, iter.bi_size,
			  PAGE_SIZE - offset_in_page(vec.bv_offset));
	return vec;
}

static inline void bio_advance_iter_single(const struct bio *bio, struct bvec_iter *iter,
					   unsigned int bytes)
{
	iter->bi_sector += bytes >> SECTOR_SHIFT;
	iter->bi_size -= bytes;
	iter->bi_bvec_done += bytes;
	if (iter->bi_bvec_done == bio->bi_io_vec[iter->bi_idx].bv_len) {
		iter->bi_bvec_done = 0;
		iter->bi_idx++;
	}
}

static inline void memcpy_from_bvec(char *to, const struct bio_vec *vec)
{
	if (host_has_data)
		memcpy(to, vec->bv_page->address + vec->bv_offset, vec->bv_len);
}

static inline void memcpy_to_bvec(const struct bio_vec *vec, const char *from)
{
	if (host_has_data)
		memcpy(vec->bv_page->address + vec->bv_offset, from, vec->bv_len);
}

struct bio_list {
	struct bio *head, *tail;
};

#define BIO_EMPTY_LIST \
	{              \
	}
#define bio_list_init(list) (*(list) = (struct bio_list){})
#define bio_list_empty(list) (!(list)->head)
#define bio_list_peek(list) ((list)->head)
#define bio_list_for_each(bio, list) for ((bio) = (list)->head; bio; (bio) = (bio)->bi_next)

static inline void bio_list_merge(struct bio_list *list, const struct bio_list *more)
{
	if (bio_list_empty(more))
		return;
	*(list->head ? &list->tail->bi_next : &list->head) = more->head;
	list->tail = more->tail;
}

static inline void bio_list_merge_head(struct bio_list *list, const struct bio_list *more)
{
	struct bio_list rest = *list;

	*list = *more;
	bio_list_merge(list, &rest);
}

static inline void bio_list_add(struct bio_list *list, struct bio *bio)
{
	bio->bi_next = NULL;
	bio_list_merge(list, &(struct bio_list){ bio, bio });
}

static inline void bio_list_add_head(struct bio_list *list, struct bio *bio)
{
	bio->bi_next = NULL;
	bio_list_merge_head(list, &(struct bio_list){ bio, bio });
}

static inline struct bio *bio_list_pop(struct bio_list *list)
{
	struct bio *first = list->head;

	if (!first)
		return NULL;
	*list = first->bi_next ? (struct bio_list){ first->bi_next, list->tail } :
				 (struct bio_list){};
	first->bi_next = NULL;
	return first;
}

#endif
