// SPDX-License-Identifier: MIT
#include "formats/encoding.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

union single {
	uint32_t bits;
	float value;
};

union wide {
	uint64_t bits;
	double value;
};

struct encoding encoding_of(char kind, unsigned int bytes, bool big_endian)
{
	return (struct encoding){ kind, big_endian, 8 * bytes, bytes, 0 };
}

bool encoding_is_native(const struct encoding *encoding, enum unfold_format *format)
{
	if (encoding->big_endian != HOST_IS_BIG_ENDIAN || encoding->bits != 8 * encoding->bytes)
		return false;
	if (encoding->kind == 'f' && encoding->bytes >= 4)
		*format = encoding->bytes == 4 ? UNFOLD_FORMAT_F32 : UNFOLD_FORMAT_F64;
	else if (encoding->kind == 's' && (encoding->bytes == 2 || encoding->bytes == 4))
		*format = encoding->bytes == 2 ? UNFOLD_FORMAT_S16 : UNFOLD_FORMAT_S32;
	else
		return false;
	return true;
}

uint64_t load_le(const unsigned char *from, unsigned int bytes)
{
	uint64_t value = 0;

	for (unsigned int i = 0; i < bytes; i++)
		value |= (uint64_t)from[i] << 8 * i;
	return value;
}

void store_le(unsigned char *to, uint64_t value, unsigned int bytes)
{
	for (unsigned int i = 0; i < bytes; i++)
		to[i] = (unsigned char)(value >> 8 * i);
}

uint64_t encoding_load_bits(const struct encoding *encoding, const unsigned char *from)
{
	uint64_t word = load_le(from, encoding->bytes);

	if (encoding->big_endian)
		word = __builtin_bswap64(word) >> (64 - 8 * encoding->bytes);
	return word >> encoding->shift & UINT64_MAX >> (64 - encoding->bits);
}

static double half_float(uint64_t bits)
{
	int exponent = (int)(bits >> 10 & 31);
	double fraction = (double)(bits & 1023);
	double magnitude = exponent ? ldexp(fraction + 1024, exponent - 25) : ldexp(fraction, -24);

	if (exponent == 31)
		magnitude = fraction != 0 ? NAN : INFINITY;
	return bits >> 15 ? -magnitude : magnitude;
}

static double value_of(const struct encoding *encoding, uint64_t bits)
{
	uint64_t sign = UINT64_C(1) << (encoding->bits - 1);

	if (encoding->kind == 's')
		return (double)(int64_t)((bits ^ sign) - sign);
	if (encoding->kind == 'u')
		return (double)bits;
	if (encoding->bytes == 8)
		return (union wide){ bits }.value;
	return encoding->bytes == 4 ? (union single){ (uint32_t)bits }.value : half_float(bits);
}

void encoding_decode(const struct encoding *encoding, double *to, size_t to_stride,
		     const unsigned char *from, size_t from_stride, size_t count)
{
	for (size_t i = 0; i < count; i++)
		to[i * to_stride] =
			value_of(encoding, encoding_load_bits(encoding, from + i * from_stride));
}

static uint64_t float_bits(double value, unsigned int bytes)
{
	return bytes == 8 ? (union wide){ .value = value }.bits :
			    (union single){ .value = (float)value }.bits;
}

size_t encoding_encode(const struct encoding *encoding, unsigned char *to, const double *from,
		       size_t count)
{
	double range = ldexp(1, (int)encoding->bits);
	double lowest = encoding->kind == 's' ? -range / 2 : 0;
	unsigned int bytes = encoding->bytes;

	for (size_t i = 0; i < count; i++, to += bytes) {
		double code = rint(from[i]);

		if (encoding->kind == 'f')
			store_le(to, float_bits(from[i], bytes), bytes);
		else if (code >= lowest && code < lowest + range)
			store_le(to, (uint64_t)(int64_t)code, bytes);
		else
			return i;
	}
	return count;
}

void layout_uniform(struct layout *layout, struct encoding encoding, unsigned int channels)
{
	*layout = (struct layout){
		.elements = { { encoding, ELEMENT_SAMPLE, 0, channels } },
		.element_count = 1,
		.channel_count = channels,
		.size = (size_t)channels * encoding.bytes,
	};
}

static bool take_word(const char **text, const char *word)
{
	if (strncasecmp(*text, word, strlen(word)) != 0)
		return false;
	*text += strlen(word);
	return true;
}

static bool take_number(const char **text, unsigned int *number)
{
	char *end;

	if (!isdigit((unsigned char)**text))
		return false;

	unsigned long value = strtoul(*text, &end, 10);

	*text = end;
	*number = (unsigned int)value;
	return value <= MAX_CHANNELS;
}

/* [be|le]:[s|u]BITS/STORAGE[XREPEAT][>>SHIFT], as in sysfs. libiio may print S and U. */
static const char *parse_type(const char **text, struct encoding *encoding, unsigned int *repeat)
{
	static const char malformed[] = "a scan type looks like le:s12/16>>4";
	unsigned int storage;

	*encoding = (struct encoding){ .big_endian = take_word(text, "be:") };
	*repeat = 1;
	if ((!encoding->big_endian && !take_word(text, "le:")) || !**text)
		return malformed;
	encoding->kind = (char)tolower((unsigned char)*(*text)++);
	if (!strchr("suf", encoding->kind) || !take_number(text, &encoding->bits) ||
	    !take_word(text, "/") || !take_number(text, &storage) ||
	    (take_word(text, "X") && (!take_number(text, repeat) || !*repeat)) ||
	    (take_word(text, ">>") && !take_number(text, &encoding->shift)) ||
	    (**text && **text != ','))
		return malformed;
	if (storage == 0 || storage % 8 || storage > 64)
		return "the storage must be a multiple of 8 bits, up to 64";
	if (encoding->bits == 0 || encoding->bits + encoding->shift > storage)
		return "the bits and the shift do not fit in the storage";
	if (encoding->kind == 'f' &&
	    (encoding->bits != storage || (storage != 32 && storage != 64)))
		return "a float is f32/32 or f64/64";
	encoding->bytes = storage / 8;
	return NULL;
}

/* As in libiio's buffers: an element is aligned to its size, and the scan has no tail padding. */
static const char *append(struct layout *layout, struct element element)
{
	size_t size = (size_t)element.encoding.bytes * element.repeat;

	element.offset = (layout->size + size - 1) / size * size;
	layout->size = element.offset + size;
	layout->channel_count += element.role == ELEMENT_SAMPLE ? element.repeat : 0;
	if (layout->element_count == MAX_ELEMENTS || layout->channel_count > MAX_CHANNELS ||
	    layout->size > MAX_FRAME_SIZE)
		return "a scan may have at most 72 types, 4096 channels and 64 KiB";
	layout->elements[layout->element_count++] = element;
	return NULL;
}

const char *layout_parse(struct layout *layout, const char *text, unsigned int channels)
{
	unsigned int counters = 0;

	*layout = (struct layout){ 0 };
	do {
		struct element element = { .role = ELEMENT_SAMPLE };

		if (take_word(&text, "counter:"))
			element.role = ELEMENT_COUNTER;
		else if (take_word(&text, "skip:"))
			element.role = ELEMENT_SKIPPED;

		const char *problem = parse_type(&text, &element.encoding, &element.repeat);

		if (problem || (problem = append(layout, element)))
			return problem;
		counters += element.role == ELEMENT_COUNTER ? element.repeat : 0;
	} while (take_word(&text, ","));
	if (counters > 1)
		return "a scan may have only one counter";
	if (layout->channel_count == 0)
		return "the scan has no channel to recover";
	if (layout->element_count == 1 && layout->channel_count == 1 && channels)
		layout_uniform(layout, layout->elements[0].encoding, channels);
	return NULL;
}
