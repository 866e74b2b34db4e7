// SPDX-License-Identifier: MIT
#include "formats/mat/mat.h"

#include <string.h>

#include "formats/encoding.h"

#define V4_HEADER_SIZE 20
#define V5_HEADER_SIZE 128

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

static bool is_v5(const struct input *input)
{
	return input_has(input, 0, "MATLAB") && input->peeked_count >= V5_HEADER_SIZE &&
	       (input_has(input, 125, "\1IM") || input_has(input, 125, "\2IM") ||
		input_has(input, 126, "MI")) &&
	       memchr(input->peeked + 124, 0, 2);
}

int mat_check_whole(struct input *input)
{
	unsigned char header[V4_HEADER_SIZE];

	if (input_peek(input))
		return -1;

	bool v5 = is_v5(input), big_endian = input_has(input, 126, "MI");
	double end = v5 ? V5_HEADER_SIZE : 0, size = 1;

	/* HDF5 checks version 7.3. */
	if (v5 && input->peeked[big_endian ? 124 : 125] == 2)
		return 0;
	while (size != 0 && end + V4_HEADER_SIZE <= (double)input->size) {
		if (input_seek(input, (uint64_t)end) ||
		    input_read_exact(input, header, sizeof(header), "header"))
			return -1;
		size = v5 ? 8 + (double)load_word(header + 4, big_endian) : v4_size(header);
		end += size;
	}
	if (end == 0 && !input_has(input, 0, "MATLAB"))
		return fail("%s is truncated, or is not a MAT-file", input->name);
	if (end > (double)input->size || end + 8 <= (double)input->size)
		return fail("%s is truncated or damaged: it does not end where a variable does",
			    input->name);
	return 0;
}

#ifdef MATIO_SONAME
struct matio matio;

static void keep_complaint(int level, char *message)
{
	if (level <= MATIO_LOG_LEVEL_CRITICAL && !*matio.complaint)
		snprintf(matio.complaint, sizeof(matio.complaint), "%.*s",
			 (int)strcspn(message, "\n"), message);
}

int mat_load(const char *file)
{
	static const char *const names[] = { MATIO_FUNCTIONS(LIBRARY_NAME) NULL };

	if (library_load(MATIO_SONAME, names, &matio, file))
		return -1;
	*matio.complaint = '\0';
	matio.Mat_LogInitFunc("unfold", keep_complaint);
	return 0;
}
#else
#define WITHOUT_MATIO \
	"%s: MAT-files need libmatio, and unfold was built without it; use CSV or .npy"

struct source *mat_open(const struct file_format *format, struct input *input,
			const struct input_settings *settings)
{
	(void)format;
	(void)settings;
	print_error(WITHOUT_MATIO, input->name);
	input_close(input);
	return NULL;
}

struct sink *mat_create(const struct file_format *format, const char *path,
			const struct source *shape)
{
	(void)format;
	(void)shape;
	print_error(WITHOUT_MATIO, path);
	return NULL;
}
#endif

const struct file_format mat_format = { "mat",
					"",
					.has_columns = true,
					.may_be_text = true,
					.recognises = is_v5,
					.open = mat_open,
					.create = mat_create };
