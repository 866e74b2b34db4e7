// SPDX-License-Identifier: MIT
/* libmatio makes up what a truncated file lacks, and overlooks a wrong checksum. This does not. */
#include "formats/encoding.h"
#include "formats/mat/mat.h"

#define V4_HEADER_SIZE 20

static uint64_t load_word(const unsigned char *from, bool big_endian)
{
	const struct encoding word = encoding_of('u', 4, big_endian);

	return encoding_load_bits(&word, from);
}

/* The size of a version 4 variable, or 0. Its type's digits are the byte order, 0, precision, kind. */
static double v4_size(const unsigned char *header)
{
	static const double sizes[10] = { 8, 4, 4, 2, 2, 1 };
	bool big_endian = load_word(header, true) / 100 == 10;
	uint64_t type = load_word(header, big_endian) - (big_endian ? 1000 : 0);
	uint64_t imaginary = load_word(header + 12, big_endian),
		 name = load_word(header + 16, big_endian);

	if (type > 52 || type % 10 > 2 || imaginary > 1 || name < 2 || name > 64)
		return 0;
	return (double)(V4_HEADER_SIZE + name) + sizes[type / 10] * (double)(1 + imaginary) *
							 (double)load_word(header + 4, big_endian) *
							 (double)load_word(header + 8, big_endian);
}

/* Only a stream that is wrong fails, not one that lacks its end. */
static int check_compressed(struct input *input, uint64_t offset, uint64_t size)
{
	unsigned char packed[16384], unpacked[65536];
	z_stream stream = { 0 };
	int status = matio.inflateInit_(&stream, ZLIB_VERSION, (int)sizeof(stream));
	int error = input_seek(input, offset);

	while (!error && status == Z_OK) {
		if (stream.avail_in == 0) {
			stream.next_in = packed;
			stream.avail_in = size < sizeof(packed) ? size : sizeof(packed);
			size -= stream.avail_in;
			error = input_read_exact(input, packed, stream.avail_in, "samples");
		}
		stream.next_out = unpacked;
		stream.avail_out = sizeof(unpacked);
		status = matio.inflate(&stream, Z_NO_FLUSH);
	}
	matio.inflateEnd(&stream);
	if (!error && status != Z_STREAM_END && status != Z_BUF_ERROR)
		return fail("%s is damaged: a compressed variable fails its checks", input->name);
	return error;
}

int mat_check_whole(struct input *input)
{
	unsigned char header[V4_HEADER_SIZE];

	if (input_peek(input))
		return -1;

	bool v5 = mat_recognises(input), big_endian = input_has(input, 126, "MI");
	double end = v5 ? V5_HEADER_SIZE : 0, size = 1;

	/* HDF5 checks version 7.3. */
	if (v5 && input->peeked[big_endian ? 124 : 125] == 2)
		return 0;
	while (size != 0 && end + V4_HEADER_SIZE <= (double)input->size) {
		if (input_seek(input, (uint64_t)end) ||
		    input_read_exact(input, header, sizeof(header), "header"))
			return -1;
		size = v5 ? 8 + (double)load_word(header + 4, big_endian) : v4_size(header);
		if (v5 && load_word(header, big_endian) == MAT_T_COMPRESSED &&
		    end + size <= (double)input->size &&
		    check_compressed(input, (uint64_t)end + 8, (uint64_t)size - 8))
			return -1;
		end += size;
	}
	if (end == 0 && !input_has(input, 0, "MATLAB"))
		return fail("%s is truncated, or is not a MAT-file", input->name);
	if (end > (double)input->size || end + 8 <= (double)input->size)
		return fail("%s is truncated or damaged: it does not end where a variable does",
			    input->name);
	return 0;
}
