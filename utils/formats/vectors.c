// SPDX-License-Identifier: MIT
#include "formats/vectors.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "formats/axis.h"
#include "formats/choice.h"
#include "formats/timeline.h"
#include "formats/words.h"
#include "io/escape.h"

#define MOST_BLOCK_SAMPLES (1 << 20)
#define WINDOW_SIZE (1 << 20)

/* A vector with fewer values than this may rise evenly by chance. */
#define FEWEST_RAMP_VALUES 16

struct vector_reader {
	struct choice choice;
	struct axis axis;
	struct summary summary;

	/* Interleaved vectors are decoded from the same bytes. */
	unsigned char *window;
	uint64_t window_offset, window_size;

	double *block, times[MOST_MEASURED_STAMPS];
	size_t capacity, filled, given;
	uint64_t position; /* of the frame after the block */
	bool jumped; /* before the next frame, whose time has been seen */
	uint64_t lost;
};

static int fill_window(struct vector_source *file, uint64_t offset, uint64_t size, uint64_t spare)
{
	struct vector_reader *reader = file->reader;

	if (offset >= reader->window_offset &&
	    offset + size <= reader->window_offset + reader->window_size)
		return 0;

	ssize_t got = pread(file->copy ? fileno(file->copy) : file->input->fd, reader->window,
			    size + spare < WINDOW_SIZE ? size + spare : WINDOW_SIZE, (off_t)offset);

	if (got < (ssize_t)size)
		return fail("%s is truncated or cannot be read: it ends in its samples",
			    file->source.name);
	reader->window_offset = offset;
	reader->window_size = (uint64_t)got;
	return 0;
}

static int decode(struct vector_source *file, const struct vector *vector, uint64_t offset,
		  double *to, size_t to_stride, size_t count)
{
	const struct vector_reader *reader = file->reader;
	size_t most = (WINDOW_SIZE - vector->encoding.bytes) / vector->stride + 1;

	for (size_t done = 0, piece; done < count;
	     done += piece, offset += piece * vector->stride) {
		piece = count - done < most ? count - done : most;
		if (fill_window(file, offset, (piece - 1) * vector->stride + vector->encoding.bytes,
				vector->stride))
			return -1;
		encoding_decode(&vector->encoding, to + done * to_stride, to_stride,
				reader->window + (offset - reader->window_offset), vector->stride,
				piece);
	}
	for (size_t i = 0; vector->drops_sign && i < count; i++)
		to[i * to_stride] = fabs(to[i * to_stride]);
	for (size_t i = 0; vector->scale != 0 && i < count; i++)
		to[i * to_stride] = to[i * to_stride] * vector->scale + vector->zero;
	return 0;
}

static int read_block(struct vector_source *file)
{
	struct vector_reader *reader = file->reader;
	const struct choice *choice = &reader->choice;
	size_t parts = file->source.is_complex ? 2 : 1, channels = file->source.channel_count;
	uint64_t first = reader->position, left = file->source.length - first;

	reader->given = 0;
	reader->filled = left < reader->capacity ? left : reader->capacity;
	reader->position += reader->filled;
	for (size_t i = choice->time == NO_COLUMN; i <= channels; i++) {
		const struct vector *vector =
			&file->vectors[i ? choice->columns[(i - 1) / parts] : choice->time];
		uint64_t offset = vector->offset + first * vector->stride +
				  (i ? (i - 1) % parts * vector->imaginary : 0);

		if (decode(file, vector, offset, i ? reader->block + i - 1 : reader->times,
			   i ? channels : 1, reader->filled))
			return -1;
	}
	return 0;
}

static struct stamp stamp_of(const struct vector *vector, double value)
{
	if (vector->encoding.kind != 'f')
		return (struct stamp){ value, 16, 0 };
	return (struct stamp){ value, vector->encoding.bytes == 8 ? 15 : 7, -300 };
}

/* Cuts the frames short before a jump. */
static int follow_time(struct vector_source *file, struct frames *frames)
{
	struct vector_reader *reader = file->reader;
	const struct vector *time = &file->vectors[reader->choice.time];

	frames->after_gap = reader->jumped;
	frames->lost = reader->jumped ? reader->lost : 0;
	reader->jumped = false;
	for (size_t i = frames->after_gap; i < frames->count; i++) {
		double value = reader->times[reader->given + i];
		int jumped =
			isfinite(value) ?
				axis_advance(&reader->axis, stamp_of(time, value), &reader->lost) :
				fail("%s: '%s' holds a time that is not a finite number",
				     file->source.name, time->name);

		if (jumped < 0)
			return -1;
		if (jumped && i) {
			reader->jumped = true;
			frames->count = i;
		} else if (jumped) {
			frames->after_gap = true;
			frames->lost = reader->lost;
		}
	}
	return 0;
}

static int vector_read(struct source *source, struct frames *frames)
{
	struct vector_source *file = (struct vector_source *)source;
	struct vector_reader *reader = file->reader;

	if (reader->given == reader->filled && read_block(file))
		return -1;

	size_t left = reader->filled - reader->given;

	frames->count = left < frames->capacity ? left : frames->capacity;
	if (reader->choice.time != NO_COLUMN && follow_time(file, frames))
		return -1;
	memcpy(frames->samples, reader->block + reader->given * source->channel_count,
	       frames->count * source->channel_count * sizeof(double));
	reader->given += frames->count;
	return 0;
}

static void vector_close(struct source *source)
{
	struct vector_source *file = (struct vector_source *)source;

	if (file->copy)
		fclose(file->copy);
	timeline_delete(source->times);
	input_close(file->input);
	free(file->reader->window);
	free(file->reader->block);
	free(file->reader);
	free(file->vectors);
	free(file);
}

void *vector_source_new(size_t size, struct input *input)
{
	struct vector_source *file = allocate(1, size);

	file->input = input;
	file->vectors = allocate(MAX_VECTORS, sizeof(*file->vectors));
	file->reader = allocate(1, sizeof(*file->reader));
	file->reader->window = allocate(WINDOW_SIZE, 1);
	file->source.name = input->name;
	file->source.format = UNFOLD_FORMAT_F64;
	file->source.read = vector_read;
	file->source.close = vector_close;
	return file;
}

struct vector *vector_add(struct vector_source *file, const char *name)
{
	if (file->count == MAX_VECTORS) {
		print_error("%s holds more than %d series, the limit", file->source.name,
			    MAX_VECTORS);
		return NULL;
	}

	struct vector *vector = &file->vectors[file->count++];

	copy_text(vector->name, sizeof(vector->name), name);
	return vector;
}

int vector_copy_number(struct vector_source *file, double value)
{
	if (!file->copy)
		file->copy = scratch_open();
	if (!file->copy)
		return -1;
	return fwrite(&value, sizeof(value), 1, file->copy) == 1 ? 0 : scratch_error();
}

static int prepare(struct vector_source *file, size_t index)
{
	if (file->fetch && file->fetch(file, index))
		return -1;
	return file->copy && fflush(file->copy) ? scratch_error() : 0;
}

static int measure(struct vector_source *file, size_t index, struct axis *axis)
{
	const struct vector *vector = &file->vectors[index];
	size_t count =
		vector->length < MOST_MEASURED_STAMPS ? vector->length : MOST_MEASURED_STAMPS;
	double *values = file->reader->times;
	struct stamp stamps[MOST_MEASURED_STAMPS];
	size_t finite = 0;

	if (prepare(file, index) || decode(file, vector, vector->offset, values, 1, count))
		return -1;
	for (; finite < count && isfinite(values[finite]); finite++)
		stamps[finite] = stamp_of(vector, values[finite]);
	*axis = axis_measure(stamps, finite == count ? count : 0, false);
	return 0;
}

static bool is_named_time(const struct vector *vector)
{
	return vector->is_time ||
	       has_word(vector->name, "t tt tout time times timestamp timestamps tvec");
}

static bool go_together(const struct vector *a, const struct vector *b)
{
	return a->length == b->length && a->rate == b->rate && !a->imaginary == !b->imaginary;
}

/* The longest that is not set aside, or else the longest of all. */
static const struct vector *find_leader(const struct vector_source *file)
{
	const struct vector *leader = NULL;

	for (const struct vector *vector = file->vectors; vector < file->vectors + file->count;
	     vector++) {
		if (!vector->is_time && (!leader || (!vector->aside != !leader->aside ?
							     !vector->aside :
							     vector->length > leader->length)))
			leader = vector;
	}
	return leader;
}

static bool is_chosen(const struct choice *choice, size_t index)
{
	for (size_t i = 0; i < choice->count; i++) {
		if (choice->columns[i] == index)
			return true;
	}
	return false;
}

/* A vector is an axis if its name says so and it rises, or if it rises evenly beside another. */
static int find_time(struct vector_source *file, uint64_t length)
{
	struct choice *choice = &file->reader->choice;
	size_t peers = 0;
	struct axis axis;

	choice->time = NO_COLUMN;
	for (size_t i = 0; i < file->count; i++)
		peers += file->vectors[i].length == length;
	for (size_t i = 0; i < file->count && peers > 1; i++) {
		struct vector *vector = &file->vectors[i];
		bool named = is_named_time(vector);

		if (!(vector->is_time || vector->may_be_time) || vector->length != length ||
		    vector->imaginary || is_chosen(choice, i))
			continue;
		if (measure(file, i, &axis))
			return -1;
		if (!axis.rising ||
		    (!named && (axis.uneven || axis.restarts || length < FEWEST_RAMP_VALUES)))
			continue;
		vector->aside = "an axis";
		peers--;
		if (choice->time == NO_COLUMN ||
		    (named && !is_named_time(&file->vectors[choice->time])))
			choice->time = i;
	}
	return 0;
}

static int choose_channels(struct vector_source *file)
{
	struct choice *choice = &file->reader->choice;
	const struct vector *leader = find_leader(file);
	uint64_t length = leader->length;

	for (size_t i = 0; i < file->count; i++) {
		const struct vector *vector = &file->vectors[i];

		if (i == choice->time || vector->is_time || vector->aside != leader->aside ||
		    !go_together(vector, leader))
			continue;
		if (choice->count == MAX_CHANNELS)
			return fail(
				"%s has more than %d channels, the limit; choose with --columns",
				file->source.name, MAX_CHANNELS);
		choice->columns[choice->count++] = i;
	}
	if (!choice->count || !length)
		return refuse_empty(&file->source);
	if (leader->aside)
		warning("%s: taking '%s' for the signal, though it is %s", file->source.name,
			leader->name, leader->aside);
	return 0;
}

static int take_channels(struct vector_source *file)
{
	const struct choice *choice = &file->reader->choice;
	const struct vector *first = &file->vectors[choice->columns[0]];
	struct source *source = &file->source;
	size_t parts = first->imaginary ? 2 : 1;

	if (check_channel_count(source->name, parts * choice->count))
		return -1;
	source->is_complex = first->imaginary;
	source->length = first->length;
	source->rate = first->rate;
	source->start_time = isfinite(first->start_time) ? first->start_time : 0;
	for (size_t i = 0; i < choice->count; i++) {
		const struct vector *vector = &file->vectors[choice->columns[i]];

		if (!go_together(vector, first))
			return fail(
				"%s: '%s' and '%s' differ in length, in rate or in being complex; recover them one at a time",
				source->name, first->name, vector->name);
		if (prepare(file, choice->columns[i]))
			return -1;
		for (size_t part = 0; part < parts; part++) {
			struct channel *channel = &source->channels[source->channel_count++];
			char *name = format_text("%s%s", vector->name,
						 parts == 1 || !*vector->name ? "" :
						 part			      ? " Q" :
										" I");

			copy_text(channel->name, sizeof(channel->name), name);
			copy_text(channel->unit, sizeof(channel->unit), vector->unit);
			free(name);
		}
		if (summary_list(&file->reader->summary, "taking ", choice->columns[i],
				 vector->name) &&
		    *vector->unit)
			summary_add(&file->reader->summary, " in %s", vector->unit);
	}
	summary_end_list(&file->reader->summary);
	return 0;
}

static int take_time(struct vector_source *file)
{
	struct vector_reader *reader = file->reader;
	const struct vector *time = &file->vectors[reader->choice.time];
	struct source *source = &file->source;
	struct axis *axis = &reader->axis;

	if (measure(file, reader->choice.time, axis))
		return -1;
	if (!axis->rising || time->length != source->length)
		return fail("%s: '%s' does not rise along the samples, so it cannot be the time",
			    source->name, time->name);

	/* A simulator chooses its steps, and loses none. */
	if (time->is_time) {
		axis->regular = false;
		axis->longest_step = INFINITY;
	}
	if (is_named_time(time) || reader->choice.names_time ||
	    (!axis->whole && source->rate == 0)) {
		double per_second = 1;

		/* A stated rate shows the unit of the times. */
		for (int exponent = 3; exponent <= 12; exponent += 3) {
			if (fabs(axis->step * source->rate / pow(10, exponent) - 1) < 0.1)
				per_second = pow(10, exponent);
		}
		axis_time_source(axis, source, per_second);
		summary_add(&reader->summary, "; %.12g Hz", source->rate);
		summary_list(&reader->summary,
			     time->is_time || per_second != 1 ?
				     " from the time in " :
				     " from the time, taken for seconds, in ",
			     reader->choice.time, time->name);
	} else {
		summary_list(&reader->summary, "; watching for gaps in ", reader->choice.time,
			     time->name);
	}
	summary_end_list(&reader->summary);
	return 0;
}

static void tell(struct vector_source *file)
{
	struct vector_reader *reader = file->reader;
	struct summary *summary = &reader->summary;

	if (!reader->axis.source)
		summary_add(summary, file->source.rate != 0 ? "; %.12g Hz" : "; no sample rate",
			    file->source.rate);
	for (size_t i = 0; i < file->count; i++) {
		const struct vector *vector = &file->vectors[i];

		if (i != reader->choice.time && !is_chosen(&reader->choice, i) &&
		    summary_list(summary, "; leaving out ", i, vector->name) && vector->aside)
			summary_add(summary, " (%s)", vector->aside);
	}
	summary_end_list(summary);
	note("%s: %s%s", file->source.name, summary->text, file->remarks);
}

int vector_source_start(struct vector_source *file, const char *wanted)
{
	struct vector_reader *reader = file->reader;
	struct choice *choice = &reader->choice;
	const struct vector *leader = find_leader(file);

	if (!leader)
		return fail("%s holds no series of numbers%s", file->source.name, file->remarks);
	if (choice_parse(choice, wanted, file->source.name, file->vectors->name,
			 sizeof(struct vector), file->count))
		return -1;
	if (choice->count)
		leader = &file->vectors[choice->columns[0]];
	if ((!choice->names_time && find_time(file, leader->length)) ||
	    (!choice->count && choose_channels(file)) || take_channels(file) ||
	    (choice->time != NO_COLUMN && take_time(file)))
		return -1;
	reader->capacity = MOST_BLOCK_SAMPLES / file->source.channel_count;
	if (reader->capacity > MOST_MEASURED_STAMPS)
		reader->capacity = MOST_MEASURED_STAMPS;
	reader->block = allocate(reader->capacity * file->source.channel_count, sizeof(double));
	if (!file->unremarkable)
		tell(file);
	return 0;
}
