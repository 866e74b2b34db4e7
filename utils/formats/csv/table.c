// SPDX-License-Identifier: MIT
#include "formats/csv/table.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "formats/csv/dialect.h"

/* The head ends after this many lines in a row that start like numbers, or at its size limit. */
#define HEAD_ROWS 1024
#define MAX_HEAD_SIZE (MAX_HEADER_SIZE + 2 * MAX_LINE_SIZE)

/* Fewer lines of numbers than this may be settings in a preamble. */
#define FEWEST_ROWS 8

struct line table_line(const struct table *table, size_t index)
{
	return (struct line){
		.text = table->text + table->lines[index].offset,
		.number = table->lines[index].number,
		.unterminated = table->last_unterminated && index + 1 == table->line_count,
	};
}

static bool starts_like_a_row(const char *text)
{
	return isdigit((unsigned char)text[strspn(text, " \t,;|\"+-.")]);
}

static int read_head(struct table *table, struct text_reader *reader)
{
	size_t used = 0, size = 0, likely_rows = 0;
	struct line line;
	int got = 0;

	/* Only the pages that are used take memory. A kept line has at least two bytes. */
	table->text = allocate(MAX_HEAD_SIZE + 2 * MAX_LINE_SIZE + 1, 1);
	table->lines = allocate(MAX_HEAD_SIZE / 2 + 1, sizeof(*table->lines));
	while (likely_rows < HEAD_ROWS && size < MAX_HEAD_SIZE &&
	       (got = text_read_line(reader, &line)) > 0) {
		size_t length = strlen(line.text) + 1;

		size += length;
		if (line.text[strspn(line.text, " \t")] == '\0')
			continue;
		likely_rows = starts_like_a_row(line.text) ? likely_rows + 1 : 0;
		table->lines[table->line_count++] =
			(struct head_line){ (uint32_t)used, (uint32_t)line.number };
		table->last_unterminated = line.unterminated;
		memcpy(table->text + used, line.text, length);
		used += length;
	}
	return got < 0 ? -1 : size >= MAX_HEAD_SIZE;
}

static bool is_comment(const char *text, const struct row *row, char separator)
{
	text += strspn(text, " ");
	if (*text == '#')
		return !cell_is_placeholder(row_cell(row, 0));
	return *text == '%' || *text == '!' || (*text == ';' && separator != ';') ||
	       (text[0] == '/' && text[1] == '/');
}

/* "Points,400" above rows such as ",0.25" has its number in the right place, but is a setting. */
static bool is_setting(const struct table *table, const struct row *row)
{
	struct cell label = row_cell(row, table->first_numeric - 1);

	if (table->first_numeric == 0 || label.length == 0 ||
	    table->label == (isdigit((unsigned char)*label.text) ? LABEL_DIGITS : LABEL_WORD))
		return false;

	/* With more cells to its left, it is a setting printed beside a row. */
	for (size_t i = 0; i + 1 < table->first_numeric; i++) {
		if (row_cell(row, i).length)
			return false;
	}
	return table->label != LABEL_NONE || !isdigit((unsigned char)*label.text);
}

enum line_kind table_split(const struct table *table, const char *text, struct row *row)
{
	row_split(row, text, table->dialect.separator);
	if (row->count == 0 || is_comment(text, row, table->dialect.separator))
		return LINE_EMPTY;
	return is_setting(table, row) ? LINE_TEXT : LINE_ROW;
}

static bool has_unit(const struct row *row)
{
	for (size_t i = 0; i < row->count && i < MAX_COLUMNS; i++) {
		if (unit_parse(row->cells[i].text, row->cells[i].length).quantity != QUANTITY_NONE)
			return true;
	}
	return false;
}

/* Headers and settings may have numbers too, but start with a word. */
enum line_kind table_judge_incomplete(const struct table *table, const struct row *row)
{
	struct cell first = row_cell(row, table->first_numeric);
	struct number number;

	if (cell_number(first, 0, &number) || (cell_is_placeholder(first) && !has_unit(row)))
		return LINE_DAMAGED;
	if (table->label == LABEL_DIGITS &&
	    cell_clock(row_cell(row, table->first_numeric - 1), &number))
		return LINE_DAMAGED;

	/* Beside a list of settings, every line is a row. */
	if (table->first_numeric >= 2 && table->first_numeric + 1 < table->column_count &&
	    cell_number(row_cell(row, table->column_count - 1), 0, &number) && number.mark)
		return LINE_DAMAGED;
	return LINE_TEXT;
}

static enum line_kind classify(const struct table *table, size_t index, struct row *row)
{
	enum line_kind kind = table_split(table, table_line(table, index).text, row);
	struct number number;

	for (size_t i = 0; kind == LINE_ROW && i < table->column_count && i < MAX_COLUMNS; i++) {
		if (table->numeric[i] &&
		    !cell_number(row_cell(row, i), table->dialect.mark, &number))
			return table_judge_incomplete(table, row);
	}
	return kind;
}

bool table_next_row(const struct table *table, size_t *index, struct row *row)
{
	while (*index < table->line_count) {
		if (classify(table, (*index)++, row) == LINE_ROW)
			return true;
	}
	return false;
}

/* The table is the first long run of rows, or else the longest. Returns the rows before it. */
static size_t find_first_row(struct table *table)
{
	size_t start = SIZE_MAX, rows = 0, most = 0, earlier = 0, passed_over = 0;
	struct row row;

	table->first_row = SIZE_MAX;
	for (size_t i = 0; i < table->line_count && most < FEWEST_ROWS; i++) {
		enum line_kind kind = classify(table, i, &row);

		if (kind == LINE_TEXT) {
			earlier += rows;
			start = SIZE_MAX;
			rows = 0;
		} else if (kind != LINE_EMPTY) {
			start = start < i ? start : i;
			rows += kind == LINE_ROW;
			if (rows > most || most == 0) {
				most = rows;
				table->first_row = start;
				passed_over = earlier;
			}
		}
	}
	return passed_over;
}

/* A lone row that is too wide to be channels is one channel, written across. */
static void turn_lone_row(struct table *table)
{
	struct head_line lone = table->lines[table->first_row];
	const char *rest = table->text + lone.offset;

	table->line_count = table->first_row;
	table->last_unterminated = false;
	while (rest) {
		struct cell cell = cell_next(&rest, table->dialect.separator);
		uint32_t offset = (uint32_t)(cell.text - table->text);

		if (cell.length == 0)
			continue;
		table->text[offset + cell.length] = '\0';
		table->lines[table->line_count++] = (struct head_line){ offset, lone.number };
	}
	table->dialect.separator = '\t';
	table->column_count = 1;
	memset(table->numeric + 1, 0, MAX_COLUMNS - 1);
}

static int refuse_without_table(const struct table *table, bool head_is_full)
{
	if (head_is_full)
		return fail(
			"%s has no table of numbers in its first %d MiB, the limit for a header",
			table->name, MAX_HEADER_SIZE >> 20);
	if (table->line_count == 0)
		return fail("%s is empty", table->name);

	struct line last = table_line(table, table->line_count - 1);

	return fail("%s has no table of numbers; it ends at line %" PRIu64 " with '%.40s'",
		    table->name, last.number, last.text);
}

int table_find(struct table *table, const char *name, struct text_reader *reader,
	       enum decimal_mark mark)
{
	*table = (struct table){ .name = name };

	int head_is_full = read_head(table, reader);

	if (head_is_full < 0)
		return -1;
	if (dialect_choose(table, mark))
		return refuse_without_table(table, head_is_full);

	size_t passed_over = find_first_row(table);

	if (table->first_row == SIZE_MAX || table->lines[table->first_row].offset > MAX_HEADER_SIZE)
		return refuse_without_table(table, head_is_full);
	if (table->first_row + 1 == table->line_count && table->first_numeric == 0 &&
	    table->column_count > 64)
		turn_lone_row(table);
	if (table->column_count > MAX_COLUMNS)
		return fail("%s, line %" PRIu32 ": %zu columns; the limit is %d, with %d channels",
			    name, table->lines[table->first_row].number, table->column_count,
			    MAX_COLUMNS, MAX_CHANNELS);

	int changed = mark == DECIMAL_AUTO ? dialect_settle_marks(table) : 0;

	if (changed > 0)
		passed_over = find_first_row(table);
	if (changed >= 0 && passed_over)
		warning("%s: the table starts at line %" PRIu32
			"; %zu earlier line%s of numbers, set apart by text, %s left out",
			name, table->lines[table->first_row].number, passed_over,
			passed_over == 1 ? "" : "s", passed_over == 1 ? "is" : "are");
	return changed < 0 ? -1 : 0;
}

void table_free(struct table *table)
{
	free(table->text);
	free(table->lines);
}
