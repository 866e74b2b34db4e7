/* SPDX-License-Identifier: MIT */
#ifndef CLI_HEAP_H
#define CLI_HEAP_H

/*
 * Asks for the next 8 MiB of the heap in huge pages. A run touches some hundreds of small
 * pages, and in a virtual machine their faults cost as much as copying a million samples. Where the
 * C library or the kernel does not go along, nothing changes. Call it before any allocation.
 */
void heap_use_huge_pages(void);

#endif
