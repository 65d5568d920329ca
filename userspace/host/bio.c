// SPDX-License-Identifier: GPL-2.0
#include "host/machine.h"

int bioset_init(struct bio_set *set, unsigned int reserve, unsigned int front_pad, int flags)
{
	WARN_ON(front_pad);
	if (host_allocation_fails(GFP_KERNEL))
		return -ENOMEM;
	*set = (struct bio_set){ .reserve = reserve };
	INIT_LIST_HEAD(&set->sleepers);
	return 0;
}

void bioset_exit(struct bio_set *set)
{
	if (set->in_use)
		panic("leak: %u bios are left in a set", set->in_use);
}

void bio_init(struct bio *bio, struct block_device *bdev, struct bio_vec *vecs,
	      unsigned short count, blk_opf_t opf)
{
	*bio = (struct bio){
		.bi_bdev = bdev,
		.bi_opf = opf,
		.bi_io_vec = vecs,
		.bi_max_vecs = count,
		.remaining = 1,
	};
}

/* Where memory fails, only the reserve is left, and its bios must come back. */
struct bio *bio_alloc_bioset(struct block_device *bdev, unsigned short count, blk_opf_t opf,
			     gfp_t gfp, struct bio_set *set)
{
	bool reserved = host_allocation_fails(gfp);
	struct bio *bio;

	WARN_ON(count > BIO_MAX_VECS);
	while (reserved && set->in_use >= set->reserve) {
		if (!(gfp & __GFP_DIRECT_RECLAIM))
			return NULL;
		host_await(&set->sleepers, "a reserved bio");
	}
	set->in_use++;
	bio = host_alloc(sizeof(*bio) + count * sizeof(struct bio_vec));
	bio_init(bio, bdev, (struct bio_vec *)(bio + 1), count, opf);
	bio->set = set;
	return bio;
}

struct bio *bio_alloc_clone(struct block_device *bdev, struct bio *from, gfp_t gfp,
			    struct bio_set *set)
{
	struct bio *bio = bio_alloc_bioset(bdev, 0, from->bi_opf, gfp, set);

	if (bio) {
		bio->bi_io_vec = from->bi_io_vec;
		bio->bi_iter = from->bi_iter;
		bio->bi_ioprio = from->bi_ioprio;
	}
	return bio;
}

void bio_put(struct bio *bio)
{
	bio->set->in_use--;
	host_wake_all(&bio->set->sleepers);
	host_free(bio);
}

static void end_chained(struct bio *bio)
{
	struct bio *parent = bio->bi_private;

	parent->bi_status = parent->bi_status ?: bio->bi_status;
	bio_put(bio);
	bio_endio(parent);
}

void bio_chain(struct bio *bio, struct bio *parent)
{
	WARN_ON(bio->bi_end_io || bio->bi_private);
	bio->bi_private = parent;
	bio->bi_end_io = end_chained;
	parent->remaining++;
}

void bio_endio(struct bio *bio)
{
	host_race();
	if (bio->remaining <= 0)
		panic("a bio is ended twice");
	if (!--bio->remaining && bio->bi_end_io)
		bio->bi_end_io(bio);
}

void bio_io_error(struct bio *bio)
{
	bio->bi_status = BLK_STS_IOERR;
	bio_endio(bio);
}
