/* SPDX-License-Identifier: MIT */
/* How binary samples are stored, in the terms of IIO's scan types. */
#ifndef FORMATS_ENCODING_H
#define FORMATS_ENCODING_H

#include "formats/source.h"

#define MAX_ELEMENTS 72
#define MAX_FRAME_SIZE 65536

struct encoding {
	char kind; /* 's'igned, 'u'nsigned or 'f'loat */
	bool big_endian;
	unsigned int bits, bytes, shift;
};

#define HOST_IS_BIG_ENDIAN (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__)
#define ENCODING_DOUBLE encoding_of('f', sizeof(double), HOST_IS_BIG_ENDIAN)

enum element_role {
	ELEMENT_SAMPLE,
	ELEMENT_COUNTER,
	ELEMENT_SKIPPED,
};

struct element {
	struct encoding encoding;
	enum element_role role;
	size_t offset;
	unsigned int repeat;
};

/* One frame. */
struct layout {
	struct element elements[MAX_ELEMENTS];
	unsigned int element_count, channel_count;
	size_t size;
};

/* A plain encoding: all bits of `bytes` bytes. */
struct encoding encoding_of(char kind, unsigned int bytes, bool big_endian);

/* True if the bytes are an array of that format as they stand. */
bool encoding_is_native(const struct encoding *encoding, enum unfold_format *format);

/* The bits of an element, shifted and masked, without their sign. */
uint64_t encoding_load_bits(const struct encoding *encoding, const unsigned char *from);

/* Strides are in bytes for the stored side and in samples for the other. */
void encoding_decode(const struct encoding *encoding, double *to, size_t to_stride,
		     const unsigned char *from, size_t from_stride, size_t count);

/* Rounds and stores plain samples. Returns how many come before the first that does not fit. */
size_t encoding_encode(const struct encoding *encoding, unsigned char *to, const double *from,
		       size_t count);

uint64_t load_le(const unsigned char *from, unsigned int bytes);
void store_le(unsigned char *to, uint64_t value, unsigned int bytes);

void layout_uniform(struct layout *layout, struct encoding encoding, unsigned int channels);

/*
 * Parses scan types, separated by commas. A single one is repeated for `channels`, unless that is
 * 0. Returns NULL, or what is wrong.
 */
const char *layout_parse(struct layout *layout, const char *text, unsigned int channels);

#endif
