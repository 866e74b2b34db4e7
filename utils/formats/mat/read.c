// SPDX-License-Identifier: MIT
/*
 * Lists the numeric arrays of a MAT-file, inside structs and cells too. Those that are needed are
 * copied to a scratch file in large pieces, because a compressed one can be read only from its start.
 */
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "formats/axis.h"
#include "formats/mat/mat.h"
#include "formats/vectors.h"
#include "formats/words.h"

#define PIECE_SIZE (64 << 20)
#define MAX_DEPTH 8

/* No compression does better, so a larger array is a damaged header. */
#define MOST_SAMPLES_PER_BYTE 2048

#define RATE_NAMES \
	"fs f_s fsamp fsample sr srate rate samplerate sample_rate samplingrate sampling_rate samplefreq samplingfrequency sampling_frequency sample_rate_hz analog_sample_rate_hz"
#define PERIOD_NAMES "dt ts xinc tinterval sampleinterval sample_interval sampleperiod"

struct array {
	matvar_t *variable;
	size_t first, count; /* its vectors */
	bool along_rows; /* each row is a vector */
	bool copied;
};

struct mat_source {
	struct vector_source file;
	mat_t *mat;
	matvar_t **variables;
	struct array *arrays;
	size_t variable_count, array_count;
	unsigned int wanted_channels;
	double rate;
	uint64_t copy_size;
};

static bool encoding_of_class(enum matio_classes class, struct encoding *encoding)
{
	*encoding = ENCODING_DOUBLE;
	if (class < MAT_C_DOUBLE || class > MAT_C_UINT64)
		return false;
	if (class == MAT_C_SINGLE)
		*encoding = encoding_of('f', 4, encoding->big_endian);
	else if (class != MAT_C_DOUBLE)
		*encoding = encoding_of((class - MAT_C_INT8) % 2 ? 'u' : 's',
					1U << (class - MAT_C_INT8) / 2, encoding->big_endian);
	return true;
}

static int refuse_damage(const struct mat_source *mat)
{
	return fail("%s is truncated or damaged: %s", mat->file.source.name,
		    *matio.complaint ? matio.complaint : "libmatio cannot read it");
}

/* The axes that are longer than one; the others do not change the order of the elements. */
static int long_axes(const matvar_t *variable, int axes[2])
{
	int count = 0;

	for (int i = 0; i < variable->rank; i++) {
		if (variable->dims[i] != 1 && count++ < 2)
			axes[count - 1] = i;
	}
	return count;
}

/* Reads `rows` by `columns` elements of an array that has been squeezed to a matrix. */
static int read_slab(struct mat_source *mat, matvar_t *variable, void *to, const size_t first[2],
		     const size_t size[2])
{
	int start[MAX_DEPTH] = { 0 }, stride[MAX_DEPTH], edge[MAX_DEPTH], axes[2];
	int count = long_axes(variable, axes);

	for (int i = 0; i < MAX_DEPTH; i++)
		stride[i] = edge[i] = 1;
	for (int i = 0; i < count; i++) {
		start[axes[i]] = (int)first[i];
		edge[axes[i]] = (int)size[i];
	}
	if (matio.Mat_VarReadData(mat->mat, variable, to, start, stride, edge) || *matio.complaint)
		return refuse_damage(mat);
	return 0;
}

static int copy_array(struct mat_source *mat, const struct array *array, size_t bytes,
		      uint64_t part_size)
{
	size_t length = mat->file.vectors[array->first].length,
	       parts = array->variable->isComplex ? 2 : 1;
	size_t rows = array->along_rows ? array->count : length,
	       columns = array->along_rows ? length : array->count;
	size_t most = (part_size * parts < PIECE_SIZE ? part_size : PIECE_SIZE / parts) / bytes;
	char *piece = allocate(most * parts, bytes);
	mat_complex_split_t halves = { piece, piece + most * bytes };
	int error = 0;

	for (size_t done = 0, count; !error && done < rows * columns; done += count) {
		size_t first[2] = { done % rows, done / rows },
		       size[2] = { rows - first[0], most / rows };

		size[0] = size[0] < most ? size[0] : most;
		size[1] = size[1] == 0		       ? 1 :
			  size[1] < columns - first[1] ? size[1] :
							 columns - first[1];
		count = size[0] * size[1];
		error = read_slab(mat, array->variable, parts == 2 ? (void *)&halves : piece, first,
				  size);
		for (size_t i = 0; !error && i < parts; i++) {
			if (pwrite(fileno(mat->file.copy), piece + i * most * bytes, count * bytes,
				   (off_t)(mat->copy_size + i * part_size + done * bytes)) !=
			    (ssize_t)(count * bytes))
				error = scratch_error();
		}
	}
	free(piece);
	return error;
}

static int fetch(struct vector_source *file, size_t index)
{
	struct mat_source *mat = (struct mat_source *)file;
	struct array *array = mat->arrays;

	while (index >= array->first + array->count)
		array++;
	if (array->copied)
		return 0;

	struct vector *vectors = file->vectors + array->first;
	size_t bytes = vectors->encoding.bytes;
	uint64_t part_size = array->count * vectors->length * bytes;

	if (copy_array(mat, array, bytes, part_size))
		return -1;
	for (size_t i = 0; i < array->count; i++)
		vectors[i].offset += mat->copy_size;
	mat->copy_size += part_size + vectors->imaginary;
	array->copied = true;
	return 0;
}

static void mention(struct mat_source *mat, const char *name)
{
	char *remarks = mat->file.remarks;
	size_t used = strlen(remarks), room = sizeof(mat->file.remarks) - used;

	if (room > 80)
		snprintf(remarks + used, room, "%s%.48s", used ? ", " : "; not using ", name);
	else if (remarks[used - 1] != '.')
		snprintf(remarks + used, room, ", ...");
}

static int take_scalar(struct mat_source *mat, matvar_t *variable, const char *name,
		       const struct encoding *encoding)
{
	const char *dot = strrchr(name, '.'), *field = dot ? dot + 1 : name;
	bool is_rate = is_one_of(field, strlen(field), RATE_NAMES);
	const size_t first[2] = { 0, 0 }, size[2] = { 1, 1 };
	double stored, value;

	if (mat->rate != 0 || variable->isComplex ||
	    (!is_rate && !is_one_of(field, strlen(field), PERIOD_NAMES))) {
		mention(mat, name);
		return 0;
	}
	if (read_slab(mat, variable, &stored, first, size))
		return -1;
	encoding_decode(encoding, &value, 1, (unsigned char *)&stored, 8, 1);
	mat->rate = rate_of_period(is_rate ? 1 / value : value, is_rate ? 0 : 1e-7);
	return 0;
}

static int take_array(struct mat_source *mat, matvar_t *variable, const char *name,
		      struct encoding encoding)
{
	struct vector_source *file = &mat->file;
	int axes[2], count = long_axes(variable, axes);
	size_t rows = variable->dims[axes[0]], columns = count == 2 ? variable->dims[axes[1]] : 1;
	size_t wanted = mat->wanted_channels / (variable->isComplex ? 2 : 1);
	bool along_rows = rows_are_channels(rows, columns, wanted);
	struct array array = { variable, file->count, along_rows ? rows : columns, along_rows,
			       false };

	if (count > 2 || !rows || !columns || array.count > MAX_VECTORS / 2) {
		mention(mat, name);
		return 0;
	}
	if (rows > INT_MAX / columns || rows * columns / MOST_SAMPLES_PER_BYTE > file->input->size)
		return fail("%s is damaged, or '%s' has more than 2^31 numbers, the limit",
			    file->source.name, name);
	for (size_t i = 0; i < array.count; i++) {
		char *label = array.count == 1 ? format_text("%s", name) :
						 format_text("%.56s:%zu", name, i + 1);
		struct vector *vector = vector_add(file, label);

		free(label);
		if (!vector)
			return -1;
		vector->encoding = encoding;
		vector->length = along_rows ? columns : rows;
		vector->offset = encoding.bytes * (along_rows ? i : i * rows);
		vector->stride = encoding.bytes * (along_rows ? rows : 1);
		vector->imaginary = variable->isComplex ? rows * columns * encoding.bytes : 0;
		vector->may_be_time = i == 0;
		vector->aside = variable->isLogical ? "logic levels" : NULL;
	}
	mat->arrays[mat->array_count++] = array;
	return 0;
}

static int take_variable(struct mat_source *mat, matvar_t *variable, const char *name, int depth);

static int take_members(struct mat_source *mat, matvar_t *variable, const char *name, int depth)
{
	bool is_struct = variable->class_type == MAT_C_STRUCT;
	char *const *fields = is_struct ? matio.Mat_VarGetStructFieldnames(variable) : NULL;
	size_t field_count = is_struct ? matio.Mat_VarGetNumberOfFields(variable) : 1;
	size_t count = variable->data && field_count ? variable->nbytes / sizeof(matvar_t *) : 0;
	int error = 0;

	for (size_t i = 0; !error && i < count; i++) {
		matvar_t *member = ((matvar_t **)variable->data)[i];
		char index[24] = "";

		if (count > field_count)
			snprintf(index, sizeof(index), ":%zu", i / field_count + 1);

		char *path = format_text("%s%s%s%s", name, index, fields ? "." : "",
					 fields ? fields[i % field_count] : "");

		if (member)
			error = take_variable(mat, member, path, depth + 1);
		else
			mention(mat, path);
		free(path);
	}
	return error;
}

static int take_variable(struct mat_source *mat, matvar_t *variable, const char *name, int depth)
{
	struct encoding encoding;
	int axes[2];

	if (depth < MAX_DEPTH &&
	    (variable->class_type == MAT_C_STRUCT || variable->class_type == MAT_C_CELL))
		return take_members(mat, variable, name, depth);
	if (!encoding_of_class(variable->class_type, &encoding) || !variable->dims ||
	    variable->rank < 1 || variable->rank > MAX_DEPTH) {
		mention(mat, name);
		return 0;
	}
	if (long_axes(variable, axes) == 0)
		return take_scalar(mat, variable, name, &encoding);
	return take_array(mat, variable, name, encoding);
}

/* libmatio misses the class names that Python's writers store. HDF5 converts any number to a double. */
static void assume_doubles(struct mat_source *mat)
{
	for (size_t i = 0; i < mat->variable_count; i++) {
		if (mat->variables[i]->class_type != MAT_C_EMPTY)
			return;
	}
	if (!mat->variable_count || matio.Mat_GetVersion(mat->mat) != MAT_FT_MAT73)
		return;
	note("%s: the classes of its variables are unknown; taking them for numbers",
	     mat->file.source.name);
	for (size_t i = 0; i < mat->variable_count; i++) {
		mat->variables[i]->class_type = MAT_C_DOUBLE;
		mat->variables[i]->data_type = MAT_T_DOUBLE;
	}
}

static int list_variables(struct mat_source *mat)
{
	struct vector_source *file = &mat->file;
	const struct input *input = file->input;

	if (!input->regular || input->standard)
		return fail("%s: a MAT-file must be given by its name, not through a pipe",
			    input->name);
	if (mat_load(input->name) || mat_check_whole(file->input) || !(file->copy = scratch_open()))
		return -1;
	mat->mat = matio.Mat_Open(input->name, MAT_ACC_RDONLY);
	if (!mat->mat)
		return refuse_damage(mat);
	for (matvar_t *variable; (variable = matio.Mat_VarReadNextInfo(mat->mat));) {
		mat->variables[mat->variable_count++] = variable;
		if (mat->variable_count == MAX_VECTORS)
			return fail("%s holds %d variables or more, the limit", input->name,
				    MAX_VECTORS);
	}
	assume_doubles(mat);

	/* Only now, because reading a value makes libmatio lose its place in the file. */
	for (size_t i = 0; i < mat->variable_count; i++) {
		matvar_t *variable = mat->variables[i];

		/* MATLAB keeps the insides of its objects in a variable without a name. */
		if (variable->name && *variable->name &&
		    take_variable(mat, variable, variable->name, 0))
			return -1;
	}
	for (size_t i = 0; i < file->count; i++)
		file->vectors[i].rate = mat->rate;
	return *matio.complaint ? refuse_damage(mat) : 0;
}

struct source *mat_open(const struct file_format *format, struct input *input,
			const struct input_settings *settings)
{
	struct mat_source *mat = vector_source_new(sizeof(*mat), input);

	(void)format;
	mat->file.fetch = fetch;
	mat->wanted_channels = settings->channels;
	mat->variables = allocate(MAX_VECTORS, sizeof(matvar_t *));
	mat->arrays = allocate(MAX_VECTORS, sizeof(*mat->arrays));

	int error = list_variables(mat) || vector_source_start(&mat->file, settings->columns);

	for (size_t i = 0; i < mat->variable_count; i++)
		matio.Mat_VarFree(mat->variables[i]);
	if (mat->mat)
		matio.Mat_Close(mat->mat);
	free(mat->variables);
	free(mat->arrays);
	return source_unless(error, &mat->file.source);
}
