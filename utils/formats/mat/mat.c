// SPDX-License-Identifier: MIT
#include "formats/mat/mat.h"

#include <string.h>

bool mat_recognises(const struct input *input)
{
	return input_has(input, 0, "MATLAB") && input->peeked_count >= V5_HEADER_SIZE &&
	       (input_has(input, 125, "\1IM") || input_has(input, 125, "\2IM") ||
		input_has(input, 126, "MI")) &&
	       memchr(input->peeked + 124, 0, 2);
}

#ifdef MATIO_SONAME
struct matio matio;

static void keep_complaint(int level, const char *message)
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

	/* Its versions differ in whether the message is const. */
	matio.Mat_LogInitFunc("unfold", (void *)keep_complaint);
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
					.recognises = mat_recognises,
					.open = mat_open,
					.create = mat_create };
