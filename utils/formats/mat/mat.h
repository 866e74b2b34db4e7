/* SPDX-License-Identifier: MIT */
/* MATLAB's MAT-files, through libmatio. */
#ifndef FORMATS_MAT_MAT_H
#define FORMATS_MAT_MAT_H

#include "formats/format.h"

#define V5_HEADER_SIZE 128

struct source *mat_open(const struct file_format *format, struct input *input,
			const struct input_settings *settings);
struct sink *mat_create(const struct file_format *format, const char *path,
			const struct source *shape);

bool mat_recognises(const struct input *input);

#ifdef MATIO_SONAME
#include <matio.h>
#include <zlib.h>

#include "formats/library.h"

/* libmatio brings zlib along. */
#define MATIO_FUNCTIONS(each)                                                                      \
	each(inflateInit_) each(inflate) each(inflateEnd) each(Mat_LogInitFunc) each(Mat_Open)     \
		each(Mat_CreateVer) each(Mat_Close) each(Mat_GetVersion) each(Mat_VarReadNextInfo) \
			each(Mat_VarReadData) each(Mat_VarCreate) each(Mat_VarWrite)               \
				each(Mat_VarWriteAppend) each(Mat_VarFree)                         \
					each(Mat_VarGetNumberOfFields)                             \
						each(Mat_VarGetStructFieldnames)

extern struct matio {
	MATIO_FUNCTIONS(LIBRARY_POINTER)
	char complaint[160]; /* the first since mat_load(); it does not return every error */
} matio;

int mat_load(const char *file);
int mat_check_whole(struct input *input);
#endif

#endif
