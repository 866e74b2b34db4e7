// SPDX-License-Identifier: MIT
#include "settle/scan.h"

#include <math.h>

#include "settle/tuning.h"

/* Samples whose extremes are taken at once. */
#define STRIDE 64

#define SHORTEST_FLANK 5

#if defined(__SSE__)
#include <xmmintrin.h>
#define vector_min _mm_min_ps
#define vector_max _mm_max_ps
#define vector_load _mm_loadu_ps
#define VECTOR __m128
#elif defined(__ARM_NEON)
#include <arm_neon.h>
#define vector_min vminq_f32
#define vector_max vmaxq_f32
#define vector_load vld1q_f32
#define VECTOR float32x4_t
#endif

static float lesser(float a, float b)
{
	return a < b ? a : b;
}

static float greater(float a, float b)
{
	return a > b ? a : b;
}

/* Widens low and high to STRIDE samples. Compilers do not vectorise this by themselves. */
static void widen(const float *y, float *low, float *high)
{
#ifdef VECTOR
	VECTOR lows = vector_load(y), highs = lows;

	for (int i = 4; i < STRIDE; i += 4) {
		lows = vector_min(lows, vector_load(y + i));
		highs = vector_max(highs, vector_load(y + i));
	}
	*low = lesser(*low, lesser(lesser(lows[0], lows[1]), lesser(lows[2], lows[3])));
	*high = greater(*high, greater(greater(highs[0], highs[1]), greater(highs[2], highs[3])));
#else
	for (int i = 0; i < STRIDE; i++) {
		*low = lesser(*low, y[i]);
		*high = greater(*high, y[i]);
	}
#endif
}

struct scanner scanner_new(ptrdiff_t at)
{
	return (struct scanner){ .at = at, .high = -INFINITY, .low = INFINITY };
}

/* Passes over a stride that can hold no leg. */
static bool skip_stride(struct scanner *scanner, const float *y)
{
	float low = INFINITY, high = -INFINITY;

	widen(y + scanner->at, &low, &high);

	float highest = greater(scanner->high, high), lowest = lesser(scanner->low, low);

	if ((scanner->heading >= 0 && highest - low > LEG) ||
	    (scanner->heading <= 0 && high - lowest > LEG))
		return false;
	scanner->high = highest;
	scanner->low = lowest;
	scanner->at += STRIDE;
	return true;
}

/* Stops at the sample that completes a leg. Returns 1 if it falls, -1 if it rises, or 0. */
static int find_leg(struct scanner *scanner, const float *y, ptrdiff_t end)
{
	while (scanner->at < end) {
		ptrdiff_t stop = scanner->at + STRIDE < end ? scanner->at + STRIDE : end;

		if (stop - scanner->at == STRIDE && skip_stride(scanner, y))
			continue;
		for (; scanner->at < stop; scanner->at++) {
			float value = y[scanner->at];

			if (scanner->heading >= 0 && scanner->high - value > LEG)
				return 1;
			if (scanner->heading <= 0 && value - scanner->low > LEG)
				return -1;
			scanner->high = greater(scanner->high, value);
			scanner->low = lesser(scanner->low, value);
		}
	}
	return 0;
}

/* The samples around a leg, mirrored so that it falls. Index 0 completes it. */
struct view {
	const float *y;
	float sign;
	ptrdiff_t first, end;
};

static float seen(const struct view *view, ptrdiff_t n)
{
	return view->sign * view->y[n];
}

struct line {
	float level; /* at index 0 */
	float slope, slope_error;
	float rms, bend; /* of the residual, and of the parabola in it */
	float sag, sag_error; /* how far that parabola would have fallen at index 0 */
};

static struct line fit_line(const struct view *view, ptrdiff_t start, ptrdiff_t count)
{
	float middle = (float)(count - 1) / 2, base = seen(view, start), size = (float)count;
	float sum = 0, moment = 0, squares = 0, bend = 0, inertia = size * (size * size - 1) / 12;

	for (ptrdiff_t i = 0; i < count; i++) {
		float value = seen(view, start + i) - base;

		sum += value;
		moment += value * ((float)i - middle);
		bend += value * (((float)i - middle) * ((float)i - middle) - inertia / size);
		squares += value * value;
	}

	float slope = moment / inertia, bend_inertia = inertia * (size * size - 4) / 15;
	float centre = (float)start + middle;
	float rms = sqrtf(greater(squares - sum * sum / size - slope * moment, 0) / (size - 2));

	return (struct line){
		.level = base + sum / size - slope * centre,
		.slope = slope,
		.slope_error = greater(rms, LEAST_NOISE) / sqrtf(inertia),
		.rms = rms,
		.bend = fabsf(bend) / sqrtf(size * bend_inertia),
		.sag = -bend / bend_inertia * centre * centre,
		.sag_error = rms / sqrtf(bend_inertia) * centre * centre,
	};
}

static float drop(const struct view *view, const struct line *flank, ptrdiff_t n)
{
	return flank->level + flank->slope * (float)n - seen(view, n);
}

/* The jump may have any size, so that a wrong lambda does not pass for a slow circuit. */
static bool is_instant(const struct view *view, const struct line *flank)
{
	float tolerance = GLITCH + 4 * flank->rms, jump = drop(view, flank, 0);
	float next = drop(view, flank, 1);

	/* An overshoot can last for two samples. */
	if (jump > 1 + tolerance && view->end > 2 && drop(view, flank, 2) < jump - LEG / 2)
		return false;

	/* Noise may take the next sample straight back. */
	return fabsf(drop(view, flank, -1)) < tolerance && jump > LEAST_MOVE &&
	       lesser(fabsf(next - jump), fabsf(next)) < tolerance;
}

/* The time from LEG_START to LEG below the extreme, or 0. Sets the last index before it. */
static float time_leg(const struct view *view, float extreme, ptrdiff_t *top)
{
	ptrdiff_t n = -1;

	for (; n >= view->first && seen(view, n) < extreme - LEG_START; n--) {
		if (n == -LONGEST_LEG)
			return 0;
	}
	if (n < view->first)
		return 0;
	*top = n;

	float start = (seen(view, n) - extreme + LEG_START) / (seen(view, n) - seen(view, n + 1));
	float stop = (seen(view, 0) - extreme + LEG) / (seen(view, -1) - seen(view, 0));

	return stop - ((float)n + start);
}

static float wrapped_slope(const struct view *view, ptrdiff_t n)
{
	float slope = seen(view, n) - seen(view, n - 1);

	return slope - (float)(slope > 0.5f) + (float)(slope < -0.5f);
}

/* The same for a signal too lively to have a flank: the slopes around the jump lie on a line. */
static bool is_clean_jump(const struct view *view)
{
	if (view->first > -3 || view->end < 3)
		return false;

	float before = wrapped_slope(view, -1), after = wrapped_slope(view, 1);
	float earlier = wrapped_slope(view, -2), later = wrapped_slope(view, 2);

	return seen(view, -1) - seen(view, 0) + (before + after) / 2 > LEAST_MOVE &&
	       fabsf(after - before - (later - earlier) / 2) < 1.5f * GLITCH &&
	       fabsf(before + after - earlier - later) < 3 * GLITCH;
}

static struct leg judge_leg(const struct view *view, float extreme)
{
	struct leg leg = { .kind = LEG_SIGNAL };
	ptrdiff_t top = 0;
	float time = time_leg(view, extreme, &top);

	if (!(time > 0))
		return leg;

	ptrdiff_t start = top - (ptrdiff_t)(0.5f * time), reach = 2 + (ptrdiff_t)(4 * time);
	ptrdiff_t length = (ptrdiff_t)greater(SHORTEST_FLANK, 1.5f * time);

	leg.start = start;
	leg.width = time / (LEG - LEG_START);
	if (is_clean_jump(view))
		leg.kind = LEG_INSTANT_FOLD;
	if (leg.kind == LEG_INSTANT_FOLD || start - length < view->first)
		return leg;

	struct line flank = fit_line(view, start - length, length);
	float move = 0;

	if (flank.rms > FLANK_RMS || flank.bend > FLANK_RMS / 2 ||
	    flank.slope * time > FLANK_SLOPE || flank.slope < -SURPRISE * flank.slope_error ||
	    flank.sag > FLANK_SAG)
		return leg;
	for (ptrdiff_t n = 0; n <= reach && n < view->end; n++)
		move = greater(move, drop(view, &flank, n));
	if (view->end < 2 || (move < LEAST_MOVE && view->end <= reach))
		return (struct leg){ .kind = LEG_NONE };
	if (move < LEAST_MOVE || move > MOST_MOVE)
		return leg;
	return (struct leg){
		.kind = is_instant(view, &flank) ? LEG_INSTANT_FOLD : LEG_SLOW_FOLD,
		.direction = (int)view->sign,
		.start = start,
		.width = 1 / (1 / leg.width + greater(flank.slope, 0)),
		.move = move,
		.threshold = view->sign * (flank.level + flank.slope * (float)start),
		.noise = flank.rms,
		.slope = flank.slope,
		.sag = flank.sag - flank.sag_error,
	};
}

struct leg scanner_next(struct scanner *scanner, const float *y, ptrdiff_t first, ptrdiff_t end)
{
	int direction = find_leg(scanner, y, end);

	if (!direction)
		return (struct leg){ .kind = LEG_NONE };

	ptrdiff_t at = scanner->at;
	struct view view = { y + at, (float)direction, first - at, end - at };
	struct leg leg = judge_leg(&view, direction > 0 ? scanner->high : -scanner->low);

	if (leg.kind == LEG_NONE)
		return leg;
	*scanner = (struct scanner){ at + 1, y[at], y[at], -direction };
	leg.start += at;
	return leg;
}
