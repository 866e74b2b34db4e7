// SPDX-License-Identifier: MIT
/* Reads the rows of a table, once table.c and columns.c have made sense of its head. */
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "cli/signals.h"
#include "formats/csv/columns.h"
#include "formats/csv/csv.h"
#include "formats/csv/header.h"

#define SHOWN 40

/* Lines that are passed over, which is harmless only at either end of the table. */
struct skipped {
	uint64_t count, first_line;
	size_t size;
	char problem[160]; /* of the first */
	bool ends_with_header;
};

struct csv_source {
	struct source source;
	struct input *input;
	struct text_reader *reader;
	struct table table;
	struct selection selection;
	char marks[MAX_COLUMNS];
	size_t head_index;
	uint64_t rows;
	struct skipped skipped;
	bool ended, failed;

	/* The row that was read last, which waits if a gap or the end of a block comes first. */
	double values[MAX_CHANNELS];
	bool waiting, after_gap;
	uint64_t lost;
};

static int next_line(struct csv_source *csv, struct line *line)
{
	if (csv->head_index == csv->table.line_count)
		return text_read_line(csv->reader, line);
	*line = table_line(&csv->table, csv->head_index++);
	return 1;
}

/* A column keeps to the first decimal mark that it shows. */
static char mark_of(const struct csv_source *csv, size_t column)
{
	return (char)(csv->marks[column] ? csv->marks[column] : csv->table.dialect.mark);
}

/* Returns the column of the first cell that is not a finite number, or SIZE_MAX. */
static size_t parse_row(struct csv_source *csv, const struct row *row, struct number *time)
{
	const struct selection *selection = &csv->selection;
	struct number number;

	for (unsigned int i = 0; i < csv->source.channel_count; i++) {
		size_t column = selection->columns[i];

		if (!cell_number(row_cell(row, column), mark_of(csv, column), &number) ||
		    !isfinite(number.value))
			return column;
		if (number.mark)
			csv->marks[column] = number.mark;
		csv->values[i] = number.unit.quantity ?
					 number.value :
					 unit_apply(selection->units[i], number.value);
	}
	if (selection->has_axis &&
	    !axis_parse(&selection->axis, row_cell(row, selection->axis.column), time))
		return selection->axis.column;
	return SIZE_MAX;
}

static void describe_cell(char *to, size_t size, const struct row *row, size_t column, char mark)
{
	struct cell cell = row_cell(row, column);
	struct number number;
	const char *problem = "is not a number";

	if (cell_number(cell, mark, &number))
		problem = "is not a finite number";
	else if (cell_number(cell, 0, &number))
		problem = "has another decimal mark than the rest";
	if (cell.length == 0)
		snprintf(to, size, "column %zu has no value", column + 1);
	else
		snprintf(to, size, "'%.*s' in column %zu %s",
			 cell.length < SHOWN ? (int)cell.length : SHOWN, cell.text, column + 1,
			 problem);
}

static int refuse_line(const struct csv_source *csv, uint64_t line, const char *problem)
{
	return fail("%s, line %" PRIu64 ": %s", csv->source.name, line, problem);
}

static bool is_header_again(const struct table *table, const struct line *line)
{
	return table->first_row &&
	       strcmp(table_line(table, table->first_row - 1).text, line->text) == 0;
}

static int skip_line(struct csv_source *csv, const struct line *line, const char *problem)
{
	struct skipped *skipped = &csv->skipped;

	if (skipped->count++ == 0) {
		skipped->first_line = line->number;
		snprintf(skipped->problem, sizeof(skipped->problem), "%s", problem);
	}
	skipped->ends_with_header = is_header_again(&csv->table, line);
	skipped->size += strlen(line->text) + 1;
	if (skipped->size > MAX_HEADER_SIZE)
		return refuse_line(csv, skipped->first_line, skipped->problem);
	return 0;
}

/* Instruments leave the cells of their first and last rows empty, but write no junk in them. */
static int pass_over(struct csv_source *csv, const struct line *line, const struct row *row,
		     size_t bad_column)
{
	char problem[sizeof(csv->skipped.problem)];

	if (bad_column == SIZE_MAX || table_judge_incomplete(&csv->table, row) == LINE_TEXT) {
		snprintf(problem, sizeof(problem), "'%.*s' is not a row of the table", SHOWN,
			 line->text);
		return skip_line(csv, line, problem);
	}
	describe_cell(problem, sizeof(problem), row, bad_column, mark_of(csv, bad_column));
	if (row_cell(row, bad_column).length && csv->skipped.count == 0)
		return refuse_line(csv, line->number, problem);
	if (line->unterminated && csv->skipped.count == 0)
		return refuse_line(csv, line->number,
				   "the file is truncated in the middle of a row");
	return skip_line(csv, line, problem);
}

static void warn_of_skipped(const struct csv_source *csv)
{
	const struct skipped *skipped = &csv->skipped;

	warning("%s: leaving out %" PRIu64 " line%s from line %" PRIu64 ", where %s",
		csv->source.name, skipped->count, skipped->count == 1 ? "" : "s",
		skipped->first_line, skipped->problem);
}

/* A logger that starts a new segment writes its header again. */
static int resume_after_skipped(struct csv_source *csv)
{
	if (csv->rows == 0)
		warn_of_skipped(csv);
	else if (!csv->skipped.ends_with_header)
		return refuse_line(csv, csv->skipped.first_line, csv->skipped.problem);
	csv->after_gap = csv->rows && !csv->selection.has_axis;
	csv->skipped = (struct skipped){ 0 };
	return 0;
}

static int finish(struct csv_source *csv)
{
	double stated = preamble_length(&csv->table);

	csv->ended = true;
	if (csv->skipped.count && csv->rows == 0)
		return refuse_line(csv, csv->skipped.first_line, csv->skipped.problem);
	if (csv->skipped.count)
		warn_of_skipped(csv);
	else if ((double)csv->rows + 2 < stated)
		warning("%s has %" PRIu64 " rows where its preamble says %.0f; it may be truncated",
			csv->source.name, csv->rows, stated);
	return 0;
}

/* A number cut in two, by a decimal comma or a grouping one, would shift the columns. */
static bool has_extra_number(const struct csv_source *csv, const struct row *row)
{
	struct number number;

	return csv->table.numeric[csv->table.column_count - 1] && csv->rows >= ROWS_WITH_SETTINGS &&
	       cell_number(row_cell(row, csv->table.column_count), 0, &number);
}

static int read_row(struct csv_source *csv)
{
	struct number time;
	struct line line;
	struct row row;
	int got = next_line(csv, &line);

	if (got > 0 && line.unterminated && stop_requested())
		got = 0;
	if (got <= 0)
		return got ? -1 : finish(csv);

	enum line_kind kind = table_split(&csv->table, line.text, &row);
	size_t bad_column = kind == LINE_ROW ? parse_row(csv, &row, &time) : SIZE_MAX;

	if (kind == LINE_EMPTY)
		return 0;
	if (kind != LINE_ROW || bad_column != SIZE_MAX)
		return pass_over(csv, &line, &row, bad_column);
	if (has_extra_number(csv, &row))
		return refuse_line(csv, line.number, "it has more numbers than the other rows");
	csv->after_gap = false;
	csv->lost = 0;
	if (csv->skipped.count && resume_after_skipped(csv))
		return -1;
	if (csv->selection.has_axis)
		csv->after_gap = axis_advance(&csv->selection.axis, &time, &csv->lost);
	csv->rows++;
	csv->waiting = true;
	return 0;
}

static bool would_block(const struct csv_source *csv)
{
	return csv->source.may_block && csv->head_index == csv->table.line_count &&
	       !text_has_line(csv->reader);
}

static int csv_read(struct source *source, struct frames *frames)
{
	struct csv_source *csv = (struct csv_source *)source;
	size_t size = source->channel_count * sizeof(double);

	while (frames->count < frames->capacity && !csv->ended && !csv->failed) {
		if (!csv->waiting) {
			if (frames->count && would_block(csv))
				break;
			csv->failed = read_row(csv) != 0;
			continue;
		}
		if (csv->after_gap && frames->count)
			break;
		if (csv->after_gap) {
			frames->after_gap = true;
			frames->lost = csv->lost;
		}
		memcpy((char *)frames->samples + size * frames->count++, csv->values, size);
		csv->waiting = false;
	}

	/* The rows before an error are given first. */
	return csv->failed && frames->count == 0 ? -1 : 0;
}

static void csv_close(struct source *source)
{
	struct csv_source *csv = (struct csv_source *)source;

	table_free(&csv->table);
	text_close(csv->reader);
	input_close(csv->input);
	free(csv);
}

struct source *csv_open(const struct file_format *format, struct input *input,
			const struct input_settings *settings)
{
	struct csv_source *csv = allocate(1, sizeof(*csv));
	struct source *source = &csv->source;

	(void)format;
	source->name = input->name;
	source->format = UNFOLD_FORMAT_F64;
	source->may_block = !input->regular;
	source->read = csv_read;
	source->close = csv_close;
	csv->input = input;
	csv->reader = text_open(input);

	bool failed = !csv->reader ||
		      table_find(&csv->table, input->name, csv->reader, settings->decimal) ||
		      columns_select(&csv->selection, source, &csv->table, settings->columns);

	csv->head_index = csv->table.first_row;
	return source_unless(failed, source);
}

const struct file_format csv_format = { "csv", " txt lvm prn asc ", .is_text = true,
					.open = csv_open, .create = csv_create };
const struct file_format tsv_format = { "tsv", " tab ", .is_text = true, .open = csv_open,
					.create = csv_create };
