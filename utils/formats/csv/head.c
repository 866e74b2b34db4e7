// SPDX-License-Identifier: MIT
/* Finds the table in the first lines of a file, by their shape. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "formats/csv/csv.h"

/* The head ends after this many lines in a row that start like numbers, or at its size limit. */
#define FILE_HEAD_ROWS MOST_MEASURED_STAMPS
#define PIPE_HEAD_ROWS 1024
#define MAX_HEAD_SIZE (4 * MAX_HEADER_SIZE)
#define MOST_CELLS (1 << 20)

/* Fewer lines of numbers than this may be settings. */
#define FEWEST_ROWS 8

/* A lone row that is wider than this is one channel, written across. */
#define WIDEST_LONE_ROW 64

/* With a number, after any label that the line before has too. */
static bool starts_like_a_row(const char *text, const char *previous)
{
	size_t label = strcspn(text, ":=") + 1;

	text += strncmp(text, previous, label) == 0 && text[label - 1] ? label : 0;
	return isdigit((unsigned char)text[strspn(text, " \t,;|\"+-.[(<$")]);
}

/* Spreadsheets leave any number of bare rows at the end, which only --missing keep has a use for. */
static int read_lines(struct table *table, struct text_reader *reader, size_t rows)
{
	size_t used = 0, size = 0, likely_rows = 0, kept = 0;
	struct line line;
	int got = 0;

	/* Only the pages that are used take memory. A kept line has at least two bytes. */
	const char *previous = table->text = allocate(MAX_HEAD_SIZE + 2 * MAX_LINE_SIZE + 1, 1);

	table->lines = allocate(MAX_HEAD_SIZE / 2 + MAX_LINE_SIZE, sizeof(*table->lines));
	while (likely_rows < rows && size < MAX_HEAD_SIZE &&
	       (got = text_read_line(reader, &line)) > 0) {
		size_t length = strlen(line.text) + 1;

		size += length;
		if (line.text[strspn(line.text, " ")] == '\0')
			continue;
		table->lines[kept++] = (struct head_line){ (uint32_t)used, (uint32_t)line.number };
		if (table->keep_missing || line.text[strspn(line.text, " \t,;|\"")]) {
			likely_rows = starts_like_a_row(line.text, previous) ? likely_rows + 1 : 0;
			table->line_count = kept;
			table->last_unterminated = line.unterminated;
		}
		previous = memcpy(table->text + used, line.text, length);
		used += length;
	}
	return got < 0 ? -1 : size >= MAX_HEAD_SIZE;
}

/* The table is the first long run of like rows, or else the longest. Returns the rows before it. */
static size_t find_first_row(struct table *table)
{
	size_t start = SIZE_MAX, rows = 0, most = 0, earlier = 0, passed_over = 0;
	uint64_t key = 0;
	struct row row;

	table->first_row = SIZE_MAX;
	for (size_t i = 0; i < table->line_count && most < FEWEST_ROWS; i++) {
		enum line_kind kind = table_classify(table, table_line(table, i).text, &row);

		if (kind == LINE_TEXT || (kind == LINE_ROW && rows && row.key != key)) {
			earlier += rows;
			start = SIZE_MAX;
			rows = 0;
		}
		if (kind == LINE_TEXT || kind == LINE_COMMENT)
			continue;
		start = start < i ? start : i;
		key = kind == LINE_ROW ? row.key : key;
		rows += kind == LINE_ROW;
		if (rows > most || (most == 0 && kind != LINE_BARE)) {
			most = rows;
			table->first_row = start;
			table->key = key;
			passed_over = earlier;
		}
	}
	return passed_over;
}

static void collect_rows(struct table *table)
{
	size_t width = table->column_count + 1;
	size_t most = MOST_CELLS / width < FILE_HEAD_ROWS ? MOST_CELLS / width : FILE_HEAD_ROWS;
	uint32_t previous = 0;
	struct row row;

	free(table->cells);
	table->cells = allocate((most < table->line_count ? most : table->line_count) * width,
				sizeof(struct cell));
	table->row_count = 0;
	for (size_t i = table->first_row; i < table->line_count && table->row_count < most; i++) {
		enum line_kind kind = table_classify(table, table_line(table, i).text, &row);
		uint32_t distance = table->lines[i].number - previous;

		if (kind != LINE_DAMAGED && (kind != LINE_ROW || row.key != table->key))
			continue;
		table->spacing = table->row_count > 1 && table->spacing < distance ?
					 table->spacing :
					 distance;
		previous += distance;
		memcpy(table->cells + table->row_count++ * width, row.cells,
		       width * sizeof(struct cell));
	}
}

static void turn_lone_row(struct table *table)
{
	struct head_line lone = table->lines[table->first_row];
	const char *rest = table->text + lone.offset;

	table->line_count = table->first_row;
	table->last_unterminated = false;
	while (rest) {
		struct cell cell = cell_next(&rest, table->separator);
		uint32_t offset = (uint32_t)(cell.text - table->text);

		if (cell.length == 0)
			continue;
		table->text[offset + cell.length] = '\0';
		table->lines[table->line_count++] = (struct head_line){ offset, lone.number };
	}
	table->separator = '\t';
	table->column_count = 1;
}

static int refuse_without_table(const struct table *table, bool head_is_full)
{
	size_t last = table->line_count - 1;

	if (head_is_full)
		return fail("%s has no table of numbers in its first MiB, the limit for a header",
			    table->name);
	if (table->line_count == 0)
		return fail("%s is empty", table->name);
	return fail("%s has no table of numbers; it ends at line %u with '%.40s'", table->name,
		    table->lines[last].number, table_line(table, last).text);
}

static int find_rows(struct table *table, bool head_is_full, size_t *passed_over)
{
	struct row row;

	*passed_over = find_first_row(table);
	if (table->first_row == SIZE_MAX || table->lines[table->first_row].offset > MAX_HEADER_SIZE)
		return refuse_without_table(table, head_is_full || table->first_row != SIZE_MAX);
	if (table->first_row + 1 == table->line_count && table->first_numeric == 0 &&
	    table->column_count > WIDEST_LONE_ROW)
		turn_lone_row(table);

	/* The last channel may be missing from all the lines that chose the dialect. */
	row_split(&row, table_line(table, table->first_row).text, table->separator);
	if (table->keep_missing && row.count > table->column_count)
		table->column_count = row.count;
	if (table->column_count > MAX_COLUMNS)
		return fail("%s has %zu columns; the limit is %d, with %d channels", table->name,
			    table->column_count, MAX_COLUMNS, MAX_CHANNELS);
	collect_rows(table);
	return 0;
}

int head_read(struct table *table, struct text_reader *reader, bool may_block,
	      const struct input_settings *settings)
{
	int full = read_lines(table, reader, may_block ? PIPE_HEAD_ROWS : FILE_HEAD_ROWS);
	size_t passed_over;

	if (full >= 0 && !dialect_choose(table, settings->decimal))
		return refuse_without_table(table, full);
	if (full < 0 || find_rows(table, full, &passed_over))
		return -1;

	int changed = settings->decimal == DECIMAL_AUTO ? dialect_settle_marks(table) : 0;

	if (changed < 0 || (changed && find_rows(table, full, &passed_over)))
		return -1;
	if (table->row_count < FEWEST_ROWS && !settings->columns &&
	    (passed_over || table->key || table->label == LABEL_WORD ||
	     table->first_row > 2 * table->row_count + 1))
		return fail(
			"%s has no table of samples: its numbers, as in line %u, look like settings",
			table->name, table->lines[table->first_row].number);
	if (passed_over)
		warning("%s: the table starts at line %u; leaving out %zu earlier line%s of numbers, set apart by text",
			table->name, table->lines[table->first_row].number, passed_over,
			passed_over == 1 ? "" : "s");
	return 0;
}
