// SPDX-License-Identifier: MIT
/*
 * libmatio writes whole arrays, and only to a file with a name. So the frames wait in a scratch file,
 * and a second one becomes the MAT-file. Version 5 is read by most programs, but only 7.3 can be
 * written piece by piece.
 */
#include <stdlib.h>
#include <unistd.h>

#include "formats/mat/mat.h"
#include "formats/timeline.h"

#define MOST_V5_SIZE (128 << 20)
#define PIECE_SIZE (16 << 20)

struct mat_sink {
	struct sink sink;
	const struct source *shape;
	FILE *kept;
	uint64_t frames;
	struct pairs gaps; /* the frame after the gap, frames lost */
	bool finished;
};

static int mat_write(struct sink *sink, const void *frames, size_t count)
{
	struct mat_sink *mat = (struct mat_sink *)sink;

	if (fwrite(frames, mat->shape->channel_count * sizeof(double), count, mat->kept) != count)
		return scratch_error();
	mat->frames += count;
	return 0;
}

static void mat_gap(struct sink *sink, uint64_t lost)
{
	struct mat_sink *mat = (struct mat_sink *)sink;

	pairs_add(&mat->gaps, mat->frames, lost ? lost : 1);
}

/* A complex matrix has all its real parts first. */
static int put(mat_t *file, const char *name, double *values, size_t rows, size_t columns,
	       bool is_complex, bool in_pieces)
{
	mat_complex_split_t halves = { values, values + (is_complex ? rows * columns : 0) };
	matvar_t *variable = matio.Mat_VarCreate(
		name, MAT_C_DOUBLE, MAT_T_DOUBLE, 2, (size_t[]){ rows, columns },
		is_complex ? (void *)&halves : values,
		MAT_F_DONT_COPY_DATA | (is_complex ? MAT_F_COMPLEX : 0));
	bool failed =
		!variable ||
		(in_pieces ? matio.Mat_VarWriteAppend(file, variable, MAT_COMPRESSION_NONE, 1) :
			     matio.Mat_VarWrite(file, variable, MAT_COMPRESSION_NONE));

	matio.Mat_VarFree(variable);
	return failed || *matio.complaint ? scratch_error() : 0;
}

static int put_samples(struct mat_sink *mat, mat_t *file, double *piece, size_t most)
{
	size_t channels = mat->shape->channel_count, parts = mat->shape->is_complex ? 2 : 1;
	double frame[MAX_CHANNELS];

	if (fseek(mat->kept, 0, SEEK_SET))
		return scratch_error();
	for (uint64_t left = mat->frames, count; left; left -= count) {
		count = left < most ? left : most;
		for (size_t i = 0; i < count; i++) {
			if (fread(frame, sizeof(double), channels, mat->kept) != channels)
				return scratch_error();
			for (size_t j = 0; j < channels; j++)
				piece[(j % parts * channels + j) / parts * count + i] = frame[j];
		}
		if (put(file, "samples", piece, count, channels / parts, parts == 2,
			most < mat->frames))
			return -1;
	}
	return 0;
}

/* Only where the rate does not say it all. */
static int put_times(struct mat_sink *mat, mat_t *file, double *piece, size_t most)
{
	const struct source *shape = mat->shape;
	uint64_t lost = 0;
	struct pair gap;
	int is_uneven = timeline_find(shape->times, mat->frames - 1, piece);

	if (is_uneven <= 0 && !mat->gaps.count && shape->start_time == 0)
		return is_uneven;
	pairs_rewind(&mat->gaps);

	bool gap_ahead = pairs_next(&mat->gaps, &gap);

	for (uint64_t frame = 0; frame < mat->frames; frame++) {
		for (; gap_ahead && gap.first <= frame; gap_ahead = pairs_next(&mat->gaps, &gap))
			lost += gap.second;
		piece[frame % most] =
			(shape->start_time * shape->rate + (double)(frame + lost)) / shape->rate;
		if (timeline_find(shape->times, frame, &piece[frame % most]) < 0)
			return -1;
		if (((frame + 1) % most == 0 || frame + 1 == mat->frames) &&
		    put(file, "time", piece, frame % most + 1, 1, false, most < mat->frames))
			return -1;
	}
	return mat->gaps.failed ? -1 : 0;
}

/* libmatio overlooks failed writes, so see whether the file could still have grown. */
static int check_room(FILE *file)
{
	static const char probe[8192];
	off_t size = lseek(fileno(file), 0, SEEK_END);

	if (write(fileno(file), probe, sizeof(probe)) != sizeof(probe) ||
	    ftruncate(fileno(file), size) || lseek(fileno(file), 0, SEEK_SET))
		return scratch_error();
	return 0;
}

static int copy_out(struct output *output, FILE *from, void *buffer, size_t size)
{
	for (size_t got; (got = fread(buffer, 1, size, from));) {
		if (output_write(output, buffer, got))
			return -1;
	}
	return ferror(from) ? scratch_error() : 0;
}

static int mat_finish(struct sink *sink, const struct channel_spans *spans)
{
	struct mat_sink *mat = (struct mat_sink *)sink;
	size_t frame_size = mat->shape->channel_count * sizeof(double);
	bool is_small = mat->frames * frame_size <= MOST_V5_SIZE;
	size_t most = is_small ? mat->frames + 1 : PIECE_SIZE / frame_size;
	double rate = mat->shape->rate;
	char *path;
	FILE *made = scratch_open_named(&path);

	(void)spans;
	mat->finished = true;
	if (!made)
		return -1;

	/* The usual text has the date, and the same run should give the same bytes. */
	mat_t *file = matio.Mat_CreateVer(
		path,
		is_small ? "MATLAB 5.0 MAT-file, written by unfold" :
			   "MATLAB 7.3 MAT-file, written by unfold, HDF5 schema 0.5",
		is_small ? MAT_FT_MAT5 : MAT_FT_MAT73);
	double *piece = allocate(most, frame_size);

	unlink(path);
	free(path);

	bool failed = file ? put_samples(mat, file, piece, most) ||
				      (rate != 0 && (put(file, "rate", &rate, 1, 1, false, false) ||
						     put_times(mat, file, piece, most))) :
			     scratch_error();

	if (file && matio.Mat_Close(file) && !failed)
		failed = scratch_error();
	failed = failed || check_room(made) || copy_out(sink->file, made, piece, most * frame_size);
	free(piece);
	fclose(made);
	return failed ? -1 : 0;
}

static int mat_salvage(struct sink *sink)
{
	const struct mat_sink *mat = (struct mat_sink *)sink;

	return mat->frames && !mat->finished ? mat_finish(sink, NULL) : -1;
}

static void mat_release(struct sink *sink)
{
	struct mat_sink *mat = (struct mat_sink *)sink;

	if (mat->kept)
		fclose(mat->kept);
	pairs_free(&mat->gaps);
}

struct sink *mat_create(const struct file_format *format, const char *path,
			const struct source *shape)
{
	struct mat_sink *mat = mat_load(path) ? NULL : sink_new(sizeof(*mat), path);

	(void)format;
	if (!mat)
		return NULL;
	mat->shape = shape;
	mat->sink.format = UNFOLD_FORMAT_F64;
	mat->sink.whole_only = true;
	mat->sink.write = mat_write;
	mat->sink.gap = mat_gap;
	mat->sink.finish = mat_finish;
	mat->sink.salvage = mat_salvage;
	mat->sink.release = mat_release;
	mat->kept = scratch_open();
	if (mat->kept)
		return &mat->sink;
	sink_close(&mat->sink);
	return NULL;
}
