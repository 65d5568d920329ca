// SPDX-License-Identifier: GPL-2.0
/* Take that many MiB, mark every page, and check the marks. */
#include <err.h>
#include <stdlib.h>

#define PAGE_WORDS (4096 / sizeof(size_t))

int main(int argc, char **argv)
{
	volatile size_t *memory;
	size_t words;

	if (argc != 2)
		errx(2, "usage: memory-hog MIB");
	words = (strtoul(argv[1], NULL, 10) << 20) / sizeof(size_t);
	memory = malloc(words * sizeof(size_t));
	if (!memory)
		err(1, "%s MiB", argv[1]);

	for (size_t i = 0; i < words; i += PAGE_WORDS)
		memory[i] = ~i;
	/* Backwards, so that only what was swapped out is swapped in. */
	for (size_t i = words; i;) {
		i -= PAGE_WORDS;
		if (memory[i] != ~i)
			errx(1, "page %zu came back wrong", i / PAGE_WORDS);
	}
	free((void *)memory);
	return 0;
}
