// SPDX-License-Identifier: MIT
/* Writes a plain table: a time column if the rate is known, and a header if there is anything to say. */
#include <math.h>
#include <stdlib.h>

#include "formats/csv/csv.h"
#include "formats/timeline.h"
#include "io/escape.h"

#define LONGEST_CELL 32

struct csv_sink {
	struct sink sink;
	const struct source *shape;
	char separator;
	int digits;
	uint64_t rows;
	uint64_t tick; /* sample periods since the start, lost ones included */
	uint64_t whole_size; /* bytes that are known to be whole rows in the file */
};

static int write_cell(const struct csv_sink *csv, double value, int digits, char end)
{
	char cell[LONGEST_CELL];
	int length = isnan(value) ? snprintf(cell, sizeof(cell), "NaN%c", end) :
				    snprintf(cell, sizeof(cell), "%.*g%c", digits, value, end);

	return output_write(csv->sink.file, cell, (size_t)length);
}

static int write_time(const struct csv_sink *csv)
{
	const struct source *shape = csv->shape;
	double time = (shape->start_time * shape->rate + (double)csv->tick) / shape->rate;
	int is_own = timeline_find(shape->times, csv->rows, &time);

	return is_own < 0 ? -1 : write_cell(csv, time, is_own ? 16 : 15, csv->separator);
}

static int csv_write(struct sink *sink, const void *frames, size_t count)
{
	struct csv_sink *csv = (struct csv_sink *)sink;
	const double *sample = frames;

	for (size_t i = 0; i < count; i++, csv->tick++, csv->rows++) {
		if (csv->shape->rate != 0 && write_time(csv))
			return -1;
		for (unsigned int left = csv->shape->channel_count; left--;) {
			if (write_cell(csv, *sample++, csv->digits,
				       (char)(left ? csv->separator : '\n')))
				return -1;
		}
	}
	return 0;
}

/* The time jumps by at least one period, so that a reader sees the gap. */
static void csv_gap(struct sink *sink, uint64_t lost)
{
	((struct csv_sink *)sink)->tick += lost ? lost : 1;
}

static int csv_checkpoint(struct sink *sink)
{
	if (output_flush(sink->file))
		return -1;
	((struct csv_sink *)sink)->whole_size = output_size(sink->file);
	return 0;
}

static int csv_salvage(struct sink *sink)
{
	uint64_t size = ((struct csv_sink *)sink)->whole_size;

	return size ? output_truncate(sink->file, size) : -1;
}

static void write_header(const struct csv_sink *csv)
{
	const struct source *shape = csv->shape;
	struct output *file = csv->sink.file;
	char label[64];

	if (shape->rate != 0)
		output_printf(file, "time (s)%c", csv->separator);
	for (unsigned int i = 0; i < shape->channel_count; i++) {
		const char *unit = shape->channels[i].unit;
		char *heading = format_text("%s%s%s%s", channel_label(shape, i, label),
					    *unit ? " (" : "", unit, *unit ? ")" : "");

		write_csv_cell(file, heading);
		output_printf(file, "%c", i + 1 < shape->channel_count ? csv->separator : '\n');
		free(heading);
	}
}

struct sink *csv_create(const struct file_format *format, const char *path,
			const struct source *shape)
{
	struct csv_sink *csv = sink_new(sizeof(*csv), path);

	if (!csv)
		return NULL;
	csv->shape = shape;
	csv->separator = format == &tsv_format ? '\t' : ',';
	csv->digits = shape->format == UNFOLD_FORMAT_F32 ? 10 : 15;
	csv->sink.format = UNFOLD_FORMAT_F64;
	csv->sink.write = csv_write;
	csv->sink.gap = csv_gap;
	csv->sink.checkpoint = csv_checkpoint;
	csv->sink.salvage = csv_salvage;
	if (shape->rate != 0 || shape->channel_count > 1 || shape->channels[0].name[0] ||
	    shape->channels[0].unit[0])
		write_header(csv);
	return &csv->sink;
}
