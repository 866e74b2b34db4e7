// SPDX-License-Identifier: MIT
/* Reads the rows of a table, once the other steps have made sense of its head. */
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "cli/signals.h"
#include "formats/csv/csv.h"
#include "formats/timeline.h"

#define SHOWN 40
#define NO_VALUE "has no value" MISSING_ADVICE
#define NO_NUMBER "is not a number" MISSING_ADVICE
#define OTHER_MARK "has another decimal mark than the rest"
#define OTHER_LABELS ": it has other labels, and several variables need a column each"

/* Lines that are passed over, which is harmless only at either end of the table. */
struct skipped {
	uint64_t count, first_line;
	size_t size;
	char problem[200]; /* of the first */
	bool ends_with_header;
};

struct csv_source {
	struct source source;
	struct input *input;
	struct text_reader *reader;
	struct choice choice;
	struct axis axis;
	size_t head_index;
	uint64_t rows, last_line;
	struct skipped skipped;
	bool commented, warned_of_break, ended, failed;

	/* The row that was read last, which waits if a gap or the end of a block comes first. */
	bool waiting, after_gap;
	uint64_t lost, holes; /* holes are missing samples before it */
	double values[MAX_CHANNELS];
	struct table table;
};

static int next_line(struct csv_source *csv, struct line *line)
{
	if (csv->head_index == csv->table.line_count)
		return text_read_line(csv->reader, line);
	*line = table_line(&csv->table, csv->head_index++);
	return 1;
}

/* Returns NULL, or what is wrong with the cell. A column keeps to the first mark that it shows. */
static const char *parse_cell(struct csv_source *csv, const struct row *row, size_t index,
			      double *value)
{
	struct column *column = &csv->table.columns[index];
	struct cell cell = table_cell(&csv->table, row->cells, index);
	struct number number;
	uint64_t code;

	*value = NAN;
	if (!table_number(&csv->table, row->cells, index, &number)) {
		if (!cell_has_only(cell, NO_SAMPLE) && !cell_is_placeholder(cell))
			return cell_number(cell, 0, &number) && !column->radix ? OTHER_MARK :
										 "is not a number";
		return csv->table.keep_missing ? NULL : cell.length ? NO_NUMBER : NO_VALUE;
	}
	if (isnan(number.value))
		return csv->table.keep_missing ? NULL : "is not a finite number" MISSING_ADVICE;
	if (number.unit.quantity && !column->unit.quantity && cell_code(cell, 16, &code) &&
	    !cell_has_only(cell, "0123456789"))
		return "may be amperes or hexadecimal";
	column->mark = (char)(number.mark ? number.mark : column->mark);
	*value = number.unit.quantity ? number.value : unit_apply(column->unit, number.value);
	return isinf(*value) ? "is not a finite number" : NULL;
}

static const char *parse_row(struct csv_source *csv, const struct row *row, struct stamp *time,
			     size_t *column)
{
	for (size_t i = 0; i < csv->choice.count; i++) {
		const char *problem =
			parse_cell(csv, row, *column = csv->choice.columns[i], &csv->values[i]);

		if (problem)
			return problem;
	}
	*column = csv->choice.time;
	if (*column == NO_COLUMN || columns_stamp(&csv->table, row->cells, *column, time))
		return NULL;
	return row->cells[*column].length ? "is not a time or a sample number" : "has no value";
}

static int refuse_line(const struct csv_source *csv, uint64_t line, const char *problem)
{
	return fail("%s, line %" PRIu64 ": %s", csv->source.name, line, problem);
}

static int skip_line(struct csv_source *csv, const struct line *line, const char *problem)
{
	struct skipped *skipped = &csv->skipped;
	size_t above = csv->table.first_row;

	if (skipped->count++ == 0) {
		skipped->first_line = line->number;
		snprintf(skipped->problem, sizeof(skipped->problem), "%s", problem);
	}
	skipped->ends_with_header =
		above && strcmp(table_line(&csv->table, above - 1).text, line->text) == 0;
	skipped->size += strlen(line->text) + 1;
	if (skipped->size > MAX_HEADER_SIZE)
		return refuse_line(csv, skipped->first_line, skipped->problem);
	return 0;
}

/* Instruments leave the cells of their first and last rows empty, but write no junk in them. */
static int pass_over(struct csv_source *csv, const struct line *line, struct row *row,
		     size_t column, const char *fault)
{
	char problem[sizeof(csv->skipped.problem)];

	if (!fault || table_classify(&csv->table, line->text, row) == LINE_TEXT) {
		snprintf(problem, sizeof(problem), "'%.*s' is not a row of the table%s", SHOWN,
			 line->text, row->key && row->key != csv->table.key ? OTHER_LABELS : "");
		return skip_line(csv, line, problem);
	}

	struct cell cell = row->cells[column];

	snprintf(problem, sizeof(problem),
		 cell.length ? "'%.*s' in column %zu %s" : "%.*scolumn %zu %s",
		 cell.length < SHOWN ? (int)cell.length : SHOWN, cell.text, column + 1, fault);
	if (!cell_has_only(cell, NO_SAMPLE) && csv->skipped.count == 0)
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
	csv->after_gap = csv->rows && csv->choice.time == NO_COLUMN;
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

	return csv->table.columns[csv->table.column_count - 1].numeric &&
	       csv->rows >= ROWS_WITH_SETTINGS &&
	       cell_number(row_cell(row, csv->table.column_count), 0, &number);
}

/* Without times, nothing tells whether the rows around an empty line or a comment belong together. */
static void note_break(struct csv_source *csv, uint64_t line, bool only_blank)
{
	uint64_t between = (line - csv->last_line) / (csv->table.spacing ? csv->table.spacing : 1);

	if (between <= 1 || !csv->rows || csv->skipped.count || csv->choice.time != NO_COLUMN)
		return;
	if (csv->table.keep_missing && only_blank && csv->table.column_count == 1) {
		csv->holes = between - 1;
	} else if (!csv->warned_of_break) {
		warning("%s: joining the rows around line %" PRIu64
			", and around any other without samples%s",
			csv->source.name, csv->last_line + 1,
			csv->table.keep_missing || !only_blank ? "" : MISSING_ADVICE);
		csv->warned_of_break = true;
	}
}

static int read_row(struct csv_source *csv)
{
	bool takes_bare = csv->table.keep_missing && csv->choice.time == NO_COLUMN;
	struct stamp time = { 0 };
	struct line line;
	struct row row;
	size_t column = 0;
	int got = next_line(csv, &line);

	if (got > 0 && line.unterminated && stop_requested())
		got = 0;
	if (got <= 0)
		return got ? -1 : finish(csv);

	enum line_kind kind = table_split(&csv->table, line.text, &row);

	csv->commented |= kind == LINE_COMMENT;
	if (kind == LINE_COMMENT ||
	    (kind == LINE_BARE && !(takes_bare && line.text[strspn(line.text, " ")])))
		return 0;

	const char *fault = kind == LINE_TEXT ? NULL : parse_row(csv, &row, &time, &column);

	if (kind == LINE_TEXT || fault || (kind == LINE_ROW && row.key != csv->table.key))
		return pass_over(csv, &line, &row, column, fault);
	if (has_extra_number(csv, &row))
		return refuse_line(csv, line.number, "it has more numbers than the other rows");
	note_break(csv, line.number, !csv->commented);
	csv->last_line = line.number;
	csv->commented = csv->after_gap = false;
	csv->lost = 0;
	if (csv->skipped.count && resume_after_skipped(csv))
		return -1;

	int jumped = csv->choice.time == NO_COLUMN ? 0 : axis_advance(&csv->axis, time, &csv->lost);

	csv->after_gap |= jumped > 0;
	csv->rows++;
	csv->waiting = true;
	return jumped < 0 ? -1 : 0;
}

static int csv_read(struct source *source, struct frames *frames)
{
	struct csv_source *csv = (struct csv_source *)source;
	size_t size = source->channel_count * sizeof(double);

	while (frames->count < frames->capacity && !csv->ended && !csv->failed) {
		if (!csv->waiting) {
			if (frames->count && source->may_block &&
			    csv->head_index == csv->table.line_count && !text_has_line(csv->reader))
				break;
			csv->failed = read_row(csv) != 0;
		} else if (csv->holes) {
			((double *)frames->samples)[frames->count++] = NAN;
			csv->holes--;
		} else if (csv->after_gap && frames->count) {
			break;
		} else {
			frames->after_gap |= csv->after_gap;
			frames->lost += csv->after_gap ? csv->lost : 0;
			memcpy((char *)frames->samples + size * frames->count++, csv->values, size);
			csv->waiting = false;
		}
	}

	/* The rows before an error are given first. */
	return csv->failed && frames->count == 0 ? -1 : 0;
}

static void csv_close(struct source *source)
{
	struct csv_source *csv = (struct csv_source *)source;

	free(csv->table.text);
	free(csv->table.lines);
	free(csv->table.cells);
	timeline_delete(source->times);
	text_close(csv->reader);
	input_close(csv->input);
	free(csv);
}

static struct source *csv_open(const struct file_format *format, struct input *input,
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
	csv->table.keep_missing = settings->keep_missing;
	csv->table.name = input->name;
	csv->reader = text_open(input);
	if (!csv->reader || head_read(&csv->table, csv->reader, source->may_block, settings))
		return source_unless(true, source);
	header_read(&csv->table);
	csv->head_index = csv->table.first_row;
	return source_unless(
		columns_select(&csv->table, settings->columns, &csv->choice, &csv->axis, source),
		source);
}

const struct file_format csv_format = { "csv",
					"txt lvm prn asc",
					.is_text = true,
					.has_columns = true,
					.open = csv_open,
					.create = csv_create };
const struct file_format tsv_format = {
	"tsv", "tab", .is_text = true, .has_columns = true, .open = csv_open, .create = csv_create
};
