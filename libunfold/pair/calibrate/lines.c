// SPDX-License-Identifier: MIT
#include "pair/calibrate/lines.h"

#include <complex.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

#define MOST_POINTS 2048

/* Widths of a bin across the lines, in ranges: for the scan, and the first of those that halve. */
#define SCAN_BIN (1.0 / 512)
#define COARSEST_BIN (1.0 / 32)
#define BIN_SIZES 11

/* The slope of the lines when both ranges are 1 is no flatter than this, and no steeper. */
#define FLATTEST (1.0 / 16)

/* Lines crowd the points this many times as much as the typical direction does. */
#define CONTRAST 1.5

/* Another slope counts with this share of the best one's crowding, and this far from it. */
#define RIVAL 0.2
#define FLANK 32

/* A usual gain is tried as if it crowded the points this many times as much. */
#define USUAL_FAVOUR 5

/* A bin that keeps this share of the peak density is about as wide as the noise. */
#define RESOLVED 0.7

/* A plain partner's range holds up to this many lines, and each is tried at so many spacings. */
#define MOST_LINES 1024
#define TRIALS_PER_LINE 6

/* The coherence of evenly spaced lines, times the root of the points; chance gives up to 3.5. */
#define COHERENT 5

struct point {
	double y, z;
};

struct cloud {
	struct point points[MOST_POINTS];
	size_t count;
	uint16_t *bins;
};

/* From -0.5 to 0.5, and unrelated to the signal. */
static double dither(size_t n, uint32_t multiplier)
{
	uint32_t hash = (uint32_t)n * multiplier;

	return (double)((hash ^ hash >> 15) * 0x2c1b3c6dU) * 0x1p-32 - 0.5;
}

/* In ranges. Dither keeps the grid of the codes from passing for lines. */
static void gather(const struct record *record, struct cloud *cloud)
{
	const struct channel *y = &record->y, *z = &record->z;

	cloud->count = record->move_count < MOST_POINTS ? record->move_count : MOST_POINTS;
	for (size_t i = 0; i < cloud->count; i++) {
		/* An even stride could keep step with a periodic signal. */
		double place = ((double)i + 0.5 + dither(i, 0xc2b2ae35)) / (double)cloud->count;
		size_t n = record->moves[cloud->count < MOST_POINTS ?
						 i :
						 (size_t)(place * (double)record->move_count)];

		cloud->points[i] = (struct point){
			fmax(-2,
			     fmin(3, (y->samples[n] - y->low + y->code * dither(n, 0x9e3779b1)) /
					     y->width)),
			fmax(-2,
			     fmin(3, (z->samples[n] - z->low + z->code * dither(n, 0x85ebca6b)) /
					     z->width)),
		};
	}
}

/* How many pairs of points share a line at that angle, for each unit of the lines' width. */
static double crowding(struct cloud *cloud, double angle, double bin, size_t *fullest)
{
	double across_y = -sin(angle) / bin, across_z = cos(angle) / bin;
	uint16_t places[MOST_POINTS], *bins = cloud->bins;
	uint32_t pairs = 0, most = 0;

	for (size_t i = 0; i < cloud->count; i++) {
		double across = across_y * cloud->points[i].y + across_z * cloud->points[i].z;
		uint16_t at = places[i] = (uint16_t)(int32_t)(across + 0x1p20);
		uint32_t near = bins[(uint16_t)(at - 1)] + 2U * bins[at] + bins[(uint16_t)(at + 1)];

		pairs += near;
		bins[at]++;
		if (fullest && near >= most) {
			most = near;
			*fullest = i;
		}
	}
	for (size_t i = 0; i < cloud->count; i++)
		bins[places[i]] = 0;
	return pairs / bin;
}

/* Moves the angle to the best of those within a few bins, and returns its crowding. */
static double sharpen(struct cloud *cloud, double *angle, double bin)
{
	double centre = *angle, best = -1;

	for (int i = -8; i <= 8; i++) {
		double found = crowding(cloud, centre + i * bin / 2, bin, NULL);

		if (found > best) {
			best = found;
			*angle = centre + i * bin / 2;
		}
	}
	return best;
}

static double scan_angle(size_t index)
{
	return (atan(FLATTEST) + SCAN_BIN * (double)(index >> 1)) * (index % 2 ? -1 : 1);
}

/* Returns how many of the angles, which go from the most crowding down, stand out. */
static size_t scan(struct cloud *cloud, double usual_slope, double *found,
		   double angles[MOST_SLOPES])
{
	size_t count = 2 * (size_t)((M_PI_2 - 2 * atan(FLATTEST)) / SCAN_BIN), taken = 0;

	for (size_t i = 0; i < count; i++)
		found[count + i] = found[i] = crowding(cloud, scan_angle(i), SCAN_BIN, NULL);

	double typical = sorted_quantile(found + count, count, 0.5);
	double least = fmax(CONTRAST * typical, RIVAL * found[2 * count - 1]);

	for (size_t i = 0; i < count; i++) {
		if (found[i] > CONTRAST * typical &&
		    fabs(tan(scan_angle(i)) / usual_slope - 1) < USUAL_GAIN)
			found[i] *= USUAL_FAVOUR;
	}
	for (; taken < MOST_SLOPES; taken++) {
		size_t best = 0;

		for (size_t i = 1; i < count; i++)
			best = found[i] > found[best] ? i : best;
		angles[taken] = scan_angle(best);
		if (!(found[best] > least))
			break;

		/* The flanks of a peak are no peaks. */
		for (size_t i = best + 2; i < count && (found[i] > least || i < best + FLANK);
		     i += 2)
			found[i] = 0;
		for (size_t i = best; i >= 2 && (found[i - 2] > least || i + FLANK > best); i -= 2)
			found[i - 2] = 0;
		found[best] = 0;
	}
	return taken;
}

static struct model describe(const struct record *record, struct cloud *cloud, double start)
{
	double angles[BIN_SIZES], densities[BIN_SIZES], peak = 0;
	size_t fullest = 0;
	int size;

	for (size = 0; size < BIN_SIZES; size++) {
		double bin = ldexp(COARSEST_BIN, -size);

		angles[size] = size && bin < SCAN_BIN ? angles[size - 1] : start;
		densities[size] = sharpen(cloud, &angles[size], bin);

		/* The best of several counts is too high by a few of their deviations. */
		densities[size] -= 4 * sqrt(densities[size] / bin);
		peak = fmax(peak, densities[size]);
	}
	for (size = 0; size + 1 < BIN_SIZES && densities[size] < RESOLVED * peak;)
		size++;

	double angle = angles[size], bin = ldexp(COARSEST_BIN, -size);
	double gain = tan(angle) * record->z.width / record->y.width;

	crowding(cloud, angle, bin, &fullest);
	return (struct model){
		.gain = gain,
		.noise = bin / 2 / cos(angle) * record->z.width,
		.offset = record->z.low + cloud->points[fullest].z * record->z.width -
			  gain * (record->y.low + cloud->points[fullest].y * record->y.width),
	};
}

size_t lines_find(struct record *record, struct model models[MOST_SLOPES])
{
	struct cloud cloud = { .bins = record->bins };
	double angles[MOST_SLOPES];

	gather(record, &cloud);
	memset(record->bins, 0, sizeof(record->bins));

	size_t count = scan(&cloud, record->y.width / record->z.width, record->scratch, angles);

	for (size_t i = 0; i == 0 || i < count; i++)
		models[i] = describe(record, &cloud, angles[i]);
	return count;
}

/* The mean of exp(2 pi i (y / step - z / rise)), with 1 / rise = frequency, in ranges. */
static double complex coherence(const struct cloud *cloud, double per_step, double frequency)
{
	double complex sum = 0;

	for (size_t i = 0; i < cloud->count; i++)
		sum += cexp(2 * M_PI * I *
			    (cloud->points[i].y * per_step - cloud->points[i].z * frequency));
	return sum / (double)cloud->count;
}

/* Returns the frequency of the most coherence, to a fraction of a line. */
static double scan_spacings(const struct cloud *cloud, double per_step, double *sums)
{
	size_t count = (size_t)2 * MOST_LINES * TRIALS_PER_LINE, best = 0;
	double *real = sums, *imaginary = sums + count, most = 0;

	memset(sums, 0, 2 * count * sizeof(*sums));
	for (size_t i = 0; i < cloud->count; i++) {
		struct point point = cloud->points[i];
		double complex term =
			cexp(2 * M_PI * I * (point.y * per_step + point.z * MOST_LINES));
		double complex turn = cexp(-2 * M_PI * I * point.z / TRIALS_PER_LINE);

		for (size_t trial = 0; trial < count; trial++, term *= turn) {
			real[trial] += creal(term);
			imaginary[trial] += cimag(term);
		}
	}
	for (size_t trial = 0; trial < count; trial++) {
		double size = hypot(real[trial], imaginary[trial]);

		/* With less than half a line in the range, any lopsided y would be coherent. */
		if (size > most && fabs((double)trial / TRIALS_PER_LINE - MOST_LINES) > 0.5) {
			most = size;
			best = trial;
		}
	}
	return (double)best / TRIALS_PER_LINE - MOST_LINES;
}

bool lines_find_plain(struct record *record, double first_step, struct model *model)
{
	struct cloud cloud;
	double per_step = record->y.width / first_step, change = 1.0 / TRIALS_PER_LINE;

	gather(record, &cloud);

	double frequency = scan_spacings(&cloud, per_step, record->scratch);

	for (int i = 0; i < 6; i++) {
		change /= 2;
		frequency += cabs(coherence(&cloud, per_step, frequency + change)) >
					     cabs(coherence(&cloud, per_step, frequency - change)) ?
				     change :
				     -change;
	}

	double complex found = coherence(&cloud, per_step, frequency);

	model->rise = record->z.width / frequency;
	model->gain = model->rise / first_step;
	model->offset = remainder(record->z.low - model->gain * record->y.low -
					  carg(found) / (2 * M_PI) * model->rise,
				  model->rise);
	model->noise = fabs(model->rise) * sqrt(-log(cabs(found)) / 2 + 1e-6) / M_PI;
	return cabs(found) * sqrt((double)cloud.count) > COHERENT;
}
