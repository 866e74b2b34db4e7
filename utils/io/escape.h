/* SPDX-License-Identifier: MIT */
/* Writes users' text so that it stays text. Bytes that are not UTF-8 become U+FFFD. */
#ifndef IO_ESCAPE_H
#define IO_ESCAPE_H

#include "io/output.h"

/* The length of the valid UTF-8 character at text, or 0. Reads at most size bytes. */
size_t utf8_length(const char *text, size_t size);

/* Copies as many whole characters as fit. */
void copy_text(char *to, size_t size, const char *from);
void copy_text_part(char *to, size_t size, const char *from, size_t length);

/* With its quotes. */
void write_json_string(struct output *output, const char *text);

/* The shortest form that reads back the same; null for 0, which means unknown. */
void write_json_known(struct output *output, double value);

void write_xml_text(struct output *output, const char *text);

/* Quoted where needed, and never something that a spreadsheet would run as a formula. */
void write_csv_cell(struct output *output, const char *text);

#endif
