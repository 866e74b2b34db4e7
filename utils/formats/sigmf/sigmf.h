/* SPDX-License-Identifier: MIT */
/* SigMF 1: a .sigmf-data file with its .sigmf-meta, or both in a .sigmf archive. */
#ifndef FORMATS_SIGMF_SIGMF_H
#define FORMATS_SIGMF_SIGMF_H

#include "formats/pcm.h"

#define SIGMF_DATA ".sigmf-data"
#define SIGMF_META ".sigmf-meta"

/* The path of one file of the pair, from that of either. The caller frees it. */
char *sigmf_sibling(const char *path, const char *extension);
bool sigmf_is_pair(const char *path);

struct sink *sigmf_create(const struct file_format *format, const char *path,
			  const struct source *shape);

#endif
