// SPDX-License-Identifier: MIT
#include "pair/calibrate/record.h"

#include <math.h>
#include <stdlib.h>

/* The share of the samples at each end that may be outliers, and that a width leaves out. */
#define OUTLIERS 0.0005
#define WIDTH_TRIM 0.01

/* As shares of each channel's range. The second leaves out a partner that has stopped. */
#define LEAST_MOVE 0.03
#define LEAST_PARTNER_MOVE 0.01

static int compare(const void *a, const void *b)
{
	return (*(const double *)a > *(const double *)b) -
	       (*(const double *)a < *(const double *)b);
}

double sorted_quantile(double *values, size_t count, double share)
{
	qsort(values, count, sizeof(*values), compare);
	return count ? values[(size_t)(share * (double)(count - 1))] : 0;
}

static struct channel measure(const double *samples, size_t count, double *sorted)
{
	struct channel channel = { .samples = samples };
	size_t kept = 0;

	for (size_t n = 0; n < count; n++) {
		if (!isnan(samples[n]))
			sorted[kept++] = samples[n];
	}
	if (!kept)
		return channel;
	channel.low = sorted_quantile(sorted, kept, OUTLIERS);
	channel.high = sorted[kept - 1 - (size_t)(OUTLIERS * (double)(kept - 1))];
	channel.code = channel.high - channel.low;
	for (size_t n = 1; n < kept; n++) {
		if (sorted[n] > sorted[n - 1])
			channel.code = fmin(channel.code, sorted[n] - sorted[n - 1]);
	}
	return channel;
}

static void measure_width(struct record *record, struct channel *channel)
{
	size_t count = record->move_count, trimmed = (size_t)(WIDTH_TRIM * (double)count);

	if (!count)
		return;
	for (size_t i = 0; i < count; i++)
		record->scratch[i] = channel->samples[record->moves[i]];
	sorted_quantile(record->scratch, count, 0);
	channel->width = (record->scratch[count - 1 - trimmed] - record->scratch[trimmed]) /
			 (1 - 2 * WIDTH_TRIM);
}

static bool has_moved(const struct channel *channel, size_t from, size_t to, double share)
{
	return fabs(channel->samples[to] - channel->samples[from]) >
	       share * (channel->high - channel->low);
}

void record_init(struct record *record, const double *y, const double *z, size_t count, bool plain)
{
	size_t moves = 0;

	record->count = count;
	record->y = measure(y, count, record->scratch);
	record->z = measure(z, count, record->scratch);
	for (size_t n = 0; n < count; n++) {
		if (isnan(y[n]) || isnan(z[n]) ||
		    (plain && (z[n] <= record->z.low || z[n] >= record->z.high)))
			continue;
		if (!moves || (has_moved(&record->y, record->moves[moves - 1], n, LEAST_MOVE) &&
			       (plain || has_moved(&record->z, record->moves[moves - 1], n,
						   LEAST_PARTNER_MOVE))))
			record->moves[moves++] = n;
	}
	record->move_count = moves;
	measure_width(record, &record->y);
	measure_width(record, &record->z);
}

void regression_add(struct regression *regression, const double terms[TERMS], double value)
{
	for (size_t i = 0; i < TERMS; i++) {
		for (size_t j = 0; j < TERMS; j++)
			regression->products[i][j] += terms[i] * terms[j];
		regression->products[i][TERMS] += terms[i] * value;
	}
}

/* The sweep operator inverts in place, one term at a time. */
void regression_solve(const struct regression *regression, double coefficients[TERMS],
		      double errors[TERMS])
{
	struct regression swept = *regression;
	bool used[TERMS];

	for (size_t term = 0; term < TERMS; term++) {
		double *row = swept.products[term], pivot = row[term];

		used[term] = pivot > 1e-11 * regression->products[term][term];
		if (!used[term])
			continue;
		row[term] = 1;
		for (size_t j = 0; j <= TERMS; j++)
			row[j] /= pivot;
		for (size_t i = 0; i < TERMS; i++) {
			double times = swept.products[i][term];

			if (i == term)
				continue;
			swept.products[i][term] = 0;
			for (size_t j = 0; j <= TERMS; j++)
				swept.products[i][j] -= times * row[j];
		}
	}
	for (size_t term = 0; term < TERMS; term++) {
		coefficients[term] = used[term] ? swept.products[term][TERMS] : 0;
		errors[term] = used[term] ? sqrt(swept.products[term][term]) : INFINITY;
	}
}
