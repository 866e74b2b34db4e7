/* SPDX-License-Identifier: MIT */
/* Well-known formats that cannot be read. */
#ifndef FORMATS_FOREIGN_H
#define FORMATS_FOREIGN_H

#include "io/input.h"

struct foreign_format {
	const char *what, *advice;
	const char *extensions; /* separated by spaces */
	const char *magic;
	size_t offset;
};

/* By the peeked bytes and the extension, which has its dot and may be empty. NULL if it is none. */
const struct foreign_format *foreign_format(const struct input *input, const char *extension,
					    bool is_text);

#endif
