// SPDX-License-Identifier: GPL-2.0
#include <xxhash.h>

#include "content.h"

#define OTHER (1U << 31)
#define BUCKETS 4096

struct other {
	u8 bytes[RC_SECTOR_SIZE];
	u32 next; /* in its bucket */
};

static struct other *others;
static size_t nr_others, room;
static u32 buckets[BUCKETS];

u32 content_of_write(u32 write, u32 sector)
{
	if (write >= CONTENT_NOISE / USER_SECTORS)
		errx(EXIT_TROUBLE, "too many writes to tell apart");
	return write * USER_SECTORS + sector;
}

u32 content_write(u32 content)
{
	return content & OTHER ? 0 : content / USER_SECTORS;
}

/* A user's sector is this word, over and over. */
static u64 word_of(u32 content)
{
	return (u64)(content * 0x9e3779b1U) << 32 | content;
}

/* Four words at a time. */
struct lane {
	u64 words __attribute__((vector_size(32)));
} __attribute__((packed, may_alias));

/* A check spends much of its time in these two loops, and the sanitizers would multiply it. */
#if defined(__x86_64__) && !defined(__SANITIZE_ADDRESS__)
#define HOT __attribute__((target_clones("avx2", "default")))
#else
#define HOT __attribute__((no_sanitize("address", "undefined")))
#endif

HOT static void spread(struct lane *sector, u64 word)
{
	struct lane full = { { word, word, word, word } };
	size_t i;

#pragma GCC unroll 16
	for (i = 0; i < RC_SECTOR_SIZE / sizeof(*sector); i++)
		sector[i].words = full.words;
}

HOT static bool repeats(const struct lane *sector, u64 word)
{
	struct lane differs = {};
	size_t i;

#pragma GCC unroll 16
	for (i = 0; i < RC_SECTOR_SIZE / sizeof(*sector); i++)
		differs.words |= sector[i].words ^ word;
	return !(differs.words[0] | differs.words[1] | differs.words[2] | differs.words[3]);
}

void content_fill(void *buffer, u32 content)
{
	if (content & OTHER) {
		memcpy(buffer, others[content - OTHER].bytes, RC_SECTOR_SIZE);
		return;
	}
	/* This store is checked, so ASan still sees a buffer that has been freed. */
	*(volatile u8 *)buffer = 0;
	spread(buffer, word_of(content));
}

static u32 identify_other(const void *buffer)
{
	u32 *bucket = &buckets[XXH64(buffer, RC_SECTOR_SIZE, 0) % BUCKETS], content;

	for (content = *bucket; content; content = others[content - OTHER].next) {
		if (!memcmp(others[content - OTHER].bytes, buffer, RC_SECTOR_SIZE))
			return content;
	}
	others = make_room(others, &room, nr_others + 1, sizeof(*others));
	memcpy(others[nr_others].bytes, buffer, RC_SECTOR_SIZE);
	others[nr_others].next = *bucket;
	*bucket = OTHER + nr_others++;
	return *bucket;
}

u32 content_identify(const void *buffer)
{
	u64 word;
	u32 content;

	memcpy(&word, buffer, sizeof(word));
	content = (u32)word;
	return !(content & OTHER) && repeats(buffer, word_of(content)) ? content :
									 identify_other(buffer);
}

struct content_name content_name(u32 content)
{
	struct content_name name = { "zeroes" };

	if (content == CONTENT_NOISE)
		strcpy(name.text, "a discard's noise");
	else if (content_write(content))
		snprintf(name.text, sizeof(name.text), "write %u's sector %u",
			 content_write(content), content % USER_SECTORS);
	else if (content)
		strcpy(name.text, "garbage");
	return name;
}

void content_forget(void)
{
	nr_others = 0;
	memset(buckets, 0, sizeof(buckets));
}

void transfer(FILE *file, void *data, size_t size, bool save)
{
	if (size && (save ? fwrite(data, 1, size, file) : fread(data, 1, size, file)) != size)
		errx(EXIT_TROUBLE, "cannot %s the whole recording", save ? "write" : "read");
}

void content_transfer(FILE *file, bool save)
{
	transfer(file, &nr_others, sizeof(nr_others), save);
	others = make_room(others, &room, nr_others, sizeof(*others));
	transfer(file, others, nr_others * sizeof(*others), save);
	transfer(file, buckets, sizeof(buckets), save);
}
