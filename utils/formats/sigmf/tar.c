// SPDX-License-Identifier: MIT
#include "formats/sigmf/tar.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "cli/message.h"

#define NAME_SIZE 100
#define MODE_AT 100
#define OWNER_AT 108
#define GROUP_AT 116
#define SIZE_AT 124
#define SIZE_SIZE 12
#define TIME_AT 136
#define CHECKSUM_AT 148
#define CHECKSUM_SIZE 8
#define TYPE_AT 156
#define MAGIC_AT 257
#define LARGEST_OCTAL 077777777777
#define EXTENSION_SIZE 4096

/* What an extension header says about the entry after it. */
struct extension {
	char name[EXTENSION_SIZE];
	uint64_t size;
};

size_t tar_padding(uint64_t size)
{
	return (size_t)(-size % TAR_BLOCK);
}

/* Octal text, or a binary number after a first byte of 0x80. */
static uint64_t parse_size(const char *field)
{
	char text[SIZE_SIZE + 1] = "";
	uint64_t size = 0;

	if ((unsigned char)field[0] != 0x80)
		return strtoull(memcpy(text, field, SIZE_SIZE), NULL, 8);
	for (int i = 4; i < SIZE_SIZE; i++)
		size = size << 8 | (unsigned char)field[i];
	return size;
}

/* GNU tar gives a long name in an entry of type L; pax has "LENGTH key=value" lines in type x. */
static int read_extension(struct input *input, char type, uint64_t size, struct extension *next)
{
	char text[EXTENSION_SIZE] = "";

	if (input_read_exact(input, text, size < sizeof(text) ? size : sizeof(text) - 1, "archive"))
		return -1;

	const char *path = strstr(text, " path="), *stated = strstr(text, " size=");
	const char *name = type == 'L' ? text : path ? path + strlen(" path=") : "";

	snprintf(next->name, sizeof(next->name), "%.*s", (int)strcspn(name, "\n"), name);
	next->size = type == 'x' && stated ? strtoull(stated + strlen(" size="), NULL, 10) : 0;
	return 0;
}

/* macOS adds a hidden ._NAME beside each file. */
static bool is_wanted(const char *name, const char *suffix)
{
	size_t length = strlen(name), tail = strlen(suffix);
	const char *slash = strrchr(name, '/');

	return length >= tail && strcasecmp(name + length - tail, suffix) == 0 &&
	       strncmp(slash ? slash + 1 : name, "._", 2) != 0;
}

int tar_find(struct input *input, const char *suffix, uint64_t *size)
{
	struct extension next = { "", 0 };
	char header[TAR_BLOCK];

	for (uint64_t at = 0;; at += TAR_BLOCK + *size + tar_padding(*size)) {
		if (input_seek(input, at) || input_read_exact(input, header, TAR_BLOCK, "archive"))
			return -1;
		if (memcmp(header + MAGIC_AT, "ustar", 5) != 0)
			return fail(
				at ? "%s has no %s file in it" :
				     "%s is not a SigMF archive, which is a tar file with a %s file in it",
				input->name, suffix);
		*size = next.size ? next.size : parse_size(header + SIZE_AT);
		if (*size > input->size - input->position)
			return fail("%s is truncated: it ends in its archive", input->name);
		if (header[TYPE_AT] == 'x' || header[TYPE_AT] == 'L') {
			if (read_extension(input, header[TYPE_AT], *size, &next))
				return -1;
			continue;
		}
		header[NAME_SIZE] = '\0';
		if (is_wanted(next.name[0] ? next.name : header, suffix))
			return 0;
		next.name[0] = '\0';
		next.size = 0;
	}
}

void tar_make_header(char header[TAR_BLOCK], const char *name, uint64_t size)
{
	unsigned int checksum = 0;

	memset(header, 0, TAR_BLOCK);
	snprintf(header, NAME_SIZE, "%s", name);
	snprintf(header + MODE_AT, 8, "%07o", 0644);
	snprintf(header + OWNER_AT, 8, "%07o", 0);
	snprintf(header + GROUP_AT, 8, "%07o", 0);
	snprintf(header + TIME_AT, 12, "%011o", (unsigned int)time(NULL));
	if (size <= LARGEST_OCTAL) {
		snprintf(header + SIZE_AT, SIZE_SIZE, "%011" PRIo64, size);
	} else {
		for (int i = SIZE_SIZE - 1; i >= 0; i--, size >>= 8)
			header[SIZE_AT + i] = (char)(i ? size & 0xff : 0x80);
	}
	header[TYPE_AT] = '0';
	snprintf(header + MAGIC_AT, 9, "ustar%c00", 0);
	memset(header + CHECKSUM_AT, ' ', CHECKSUM_SIZE);
	for (int i = 0; i < TAR_BLOCK; i++)
		checksum += (unsigned char)header[i];
	snprintf(header + CHECKSUM_AT, CHECKSUM_SIZE, "%06o", checksum);
}
