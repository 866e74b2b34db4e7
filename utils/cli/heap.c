// SPDX-License-Identifier: MIT
#include "cli/heap.h"

#include <malloc.h>
#include <stdint.h>
#include <sys/mman.h>
#include <unistd.h>

#define HUGE_PAGE_SIZE ((size_t)2 << 20)
#define HUGE_HEAP_SIZE (4 * HUGE_PAGE_SIZE)

void heap_use_huge_pages(void)
{
#ifdef M_TOP_PAD
	/* They stay allocated, so that later allocations come after them. */
	static char *volatile first, *volatile spacer;

	if (!mallopt(M_TOP_PAD, HUGE_HEAP_SIZE + HUGE_PAGE_SIZE))
		return;
	first = malloc(1);

	size_t to_boundary = -(uintptr_t)first % HUGE_PAGE_SIZE;

	if (!first || (uintptr_t)first + to_boundary + HUGE_HEAP_SIZE > (uintptr_t)sbrk(0))
		return;
	if (madvise(first + to_boundary, HUGE_HEAP_SIZE, MADV_HUGEPAGE) == 0)
		spacer = malloc(to_boundary);
	(void)spacer;
#endif
}
