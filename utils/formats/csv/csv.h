/* SPDX-License-Identifier: MIT */
/* The two halves of csv_format. */
#ifndef FORMATS_CSV_CSV_H
#define FORMATS_CSV_CSV_H

#include "formats/format.h"

struct source *csv_open(const struct file_format *format, struct input *input,
			const struct input_settings *settings);
struct sink *csv_create(const struct file_format *format, const char *path,
			const struct source *shape);

#endif
