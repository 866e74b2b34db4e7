// SPDX-License-Identifier: MIT
#include "pipeline/plot.h"

#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "io/escape.h"

#define PIECE 1024

/* The layout, in pixels. */
#define WIDTH 1100
#define LEFT 80
#define PANEL_WIDTH 990
#define TITLE_HEIGHT 40
#define CAPTION_HEIGHT 26
#define FOLDED_HEIGHT 110
#define RECOVERED_HEIGHT 250
#define AXIS_HEIGHT 44
#define CHANNEL_HEIGHT (2 * CAPTION_HEIGHT + FOLDED_HEIGHT + RECOVERED_HEIGHT + AXIS_HEIGHT)
#define PIXELS_PER_Y_TICK 40
#define PIXELS_PER_X_TICK 110

#define FOLDED_COLOUR "#6b7280"
#define RECOVERED_COLOUR "#1d5fb4"
#define DOUBT_COLOUR "#f5a623"
#define GAP_COLOUR "#d0021b"
#define REPAIR_COLOUR "#7b3fb5"

struct plot {
	unsigned int channels;
	struct trace traces[];
};

struct panel {
	struct output *output;
	int top, height;
	double low, high;
	uint64_t frames;
};

struct plot *plot_new(unsigned int channels)
{
	if (channels > PLOT_CHANNELS) {
		note("the plot shows the first %d of the %u channels", PLOT_CHANNELS, channels);
		channels = PLOT_CHANNELS;
	}

	struct plot *plot = allocate(1, sizeof(*plot) + channels * sizeof(struct trace));

	plot->channels = channels;
	return plot;
}

void plot_clear(struct plot *plot)
{
	memset(plot->traces, 0, plot->channels * sizeof(struct trace));
}

struct trace *plot_trace(struct plot *plot, unsigned int channel)
{
	return channel < plot->channels ? &plot->traces[channel] : NULL;
}

static void merge_bins(struct envelope *envelope)
{
	for (size_t i = 0; i < ENVELOPE_BINS / 2; i++) {
		envelope->low[i] = fminf(envelope->low[2 * i], envelope->low[2 * i + 1]);
		envelope->high[i] = fmaxf(envelope->high[2 * i], envelope->high[2 * i + 1]);
	}
	envelope->shift++;
}

void envelope_add(struct envelope *envelope, const void *samples, enum unfold_format format,
		  size_t first, size_t stride, size_t count)
{
	double piece[PIECE];

	for (size_t taken; count; count -= taken, first += taken * stride) {
		if (envelope->count >> envelope->shift == ENVELOPE_BINS)
			merge_bins(envelope);

		size_t bin = envelope->count >> envelope->shift;
		uint64_t in_bin = envelope->count - ((uint64_t)bin << envelope->shift);
		uint64_t room = (UINT64_C(1) << envelope->shift) - in_bin;
		double low = in_bin ? envelope->low[bin] : FLT_MAX;
		double high = in_bin ? envelope->high[bin] : -FLT_MAX;

		taken = count < PIECE ? count : PIECE;
		taken = taken < room ? taken : room;
		samples_to_doubles(piece, samples, format, first, stride, taken);
		for (size_t i = 0; i < taken; i++) {
			low = piece[i] < low ? piece[i] : low;
			high = piece[i] > high ? piece[i] : high;
		}
		envelope->low[bin] = (float)fmax(low, -FLT_MAX);
		envelope->high[bin] = (float)fmin(high, FLT_MAX);
		envelope->count += taken;
	}
}

static size_t bins_used(const struct envelope *envelope)
{
	return (size_t)((envelope->count - 1) >> envelope->shift) + 1;
}

static double x_of(const struct panel *panel, double sample)
{
	return LEFT + PANEL_WIDTH * fmin(sample / (double)panel->frames, 1);
}

static double y_of(const struct panel *panel, double value)
{
	return panel->top + panel->height * (panel->high - value) / (panel->high - panel->low);
}

static void fit_range(struct panel *panel, const struct envelope *envelope, double lambda)
{
	double low = INFINITY, high = -INFINITY;

	for (size_t i = 0; i < bins_used(envelope); i++) {
		low = envelope->low[i] < low ? envelope->low[i] : low;
		high = envelope->high[i] > high ? envelope->high[i] : high;
	}

	if (low > high)
		low = high = 0;

	double middle = (low + high) / 2;
	double reach = fmax(fmax((high - low) / 2, lambda), 1e-5 * fabs(middle));

	reach = reach > 0 ? 1.08 * reach : 1;
	panel->low = middle - reach;
	panel->high = middle + reach;
}

/* The smallest of 1, 2 and 5 times a power of ten that gives at most `most` ticks. */
static double tick_spacing(double range, double most)
{
	double least = range / most, power = pow(10, floor(log10(least)));

	return power * (least <= power ? 1 : least <= 2 * power ? 2 : least <= 5 * power ? 5 : 10);
}

static void draw_y_axis(const struct panel *panel)
{
	double spacing = tick_spacing(panel->high - panel->low,
				      fmax(5, (double)panel->height / PIXELS_PER_Y_TICK));

	for (int64_t i = llrint(ceil(panel->low / spacing)); (double)i * spacing <= panel->high;
	     i++) {
		double y = y_of(panel, (double)i * spacing);

		output_printf(panel->output,
			      "<path d=\"M%d %.1fh%d\" stroke=\"#e5e7eb\"/>"
			      "<text x=\"%d\" y=\"%.1f\" text-anchor=\"end\">%.7g</text>\n",
			      LEFT, y, PANEL_WIDTH, LEFT - 6, y + 4, (double)i * spacing);
	}
}

/* Gaps take no room in the picture, so with gaps the axis counts samples and not time. */
static void draw_x_axis(const struct panel *panel, const struct source *source, bool has_gaps)
{
	static const char *const time_units[] = { "s", "ms", "\u00b5s", "ns", "ps" };
	bool timed = source->rate != 0 && !has_gaps;
	double span = (double)panel->frames / (timed ? source->rate : 1);
	int bottom = panel->top + panel->height;
	size_t unit = 0;

	for (; timed && span < 1 && unit + 1 < ARRAY_SIZE(time_units); unit++)
		span *= 1000;

	double spacing = tick_spacing(span, (double)PANEL_WIDTH / PIXELS_PER_X_TICK);

	spacing = timed ? spacing : fmax(spacing, 1);
	for (int i = 0; i * spacing <= span; i++) {
		double x = LEFT + PANEL_WIDTH * i * spacing / span;

		output_printf(panel->output,
			      "<path d=\"M%.1f %dv5\" stroke=\"#374151\"/>"
			      "<text x=\"%.1f\" y=\"%d\" text-anchor=\"middle\">%.10g</text>\n",
			      x, bottom, x, bottom + 18, i * spacing);
	}
	output_printf(panel->output,
		      "<text x=\"%d\" y=\"%d\" text-anchor=\"middle\">%s%s%s</text>\n",
		      LEFT + PANEL_WIDTH / 2, bottom + 35, timed ? "time (" : "sample",
		      timed ? time_units[unit] : "", timed ? ")" : "");
}

/* Along the highs and back along the lows: a line for few samples, a band for many. */
static void draw_envelope(const struct panel *panel, const struct envelope *envelope,
			  const char *colour)
{
	size_t bins = bins_used(envelope);

	output_printf(panel->output,
		      "<polygon fill=\"%s\" stroke=\"%s\" stroke-linejoin=\"round\" points=\"",
		      colour, colour);
	for (size_t i = 0; i < 2 * bins; i++) {
		size_t bin = i < bins ? i : 2 * bins - 1 - i;

		/* All of its samples are missing. */
		if (envelope->low[bin] > envelope->high[bin])
			continue;
		output_printf(panel->output, "%.1f,%.1f ",
			      x_of(panel, ldexp((double)bin + 0.5, (int)envelope->shift)),
			      y_of(panel, i < bins ? envelope->high[bin] : envelope->low[bin]));
	}
	output_printf(panel->output, "\"/>\n");
}

/* Spans are rounded out to whole pixels and merged, so the shortest shows and the most fit. */
static void draw_marks(const struct panel *panel, struct pairs *list, bool are_spans, int height,
		       const char *style)
{
	bool marked[PANEL_WIDTH + 1] = { false };
	struct pair pair;

	pairs_rewind(list);
	while (pairs_next(list, &pair)) {
		double end = x_of(panel, (double)(are_spans ? pair.second : pair.first)) - LEFT;
		int first = (int)fmin(x_of(panel, (double)pair.first) - LEFT, PANEL_WIDTH - 2);

		for (int x = first; x < first + 2 || x < end; x++)
			marked[x] = true;
	}
	for (int x = 0, width; x < PANEL_WIDTH; x += width + 1) {
		for (width = 0; marked[x + width];)
			width++;
		if (width)
			output_printf(panel->output,
				      "<rect x=\"%d\" y=\"%d\" width=\"%d\" height=\"%d\" %s/>\n",
				      LEFT + x, panel->top, width, height, style);
	}
}

#define DOUBT_STYLE "class=\"doubtful\" fill=\"" DOUBT_COLOUR "\" fill-opacity=\"0.45\""
#define GAP_STYLE "class=\"gap\" fill=\"" GAP_COLOUR "\""
#define REPAIR_STYLE "class=\"repaired\" fill=\"" REPAIR_COLOUR "\""

static void draw_panel(struct panel *panel, const struct envelope *envelope, const char *colour,
		       struct findings *findings, struct channel_findings *channel)
{
	fit_range(panel, envelope, channel->lambda);
	draw_y_axis(panel);
	draw_envelope(panel, envelope, colour);
	draw_marks(panel, &channel->doubtful.pairs, true, panel->height, DOUBT_STYLE);
	draw_marks(panel, &findings->gaps, false, panel->height, GAP_STYLE);
	draw_marks(panel, &channel->repaired.pairs, true, 8, REPAIR_STYLE);
	output_printf(
		panel->output,
		"<rect x=\"%d\" y=\"%d\" width=\"%d\" height=\"%d\" fill=\"none\" stroke=\"#374151\"/>\n",
		LEFT, panel->top, PANEL_WIDTH, panel->height);
}

static void draw_caption(const struct panel *panel, const struct source *source, unsigned int index,
			 const char *what, const char *detail)
{
	const char *unit = source->channels[index].unit;
	char label[64];

	output_printf(panel->output, "<text x=\"%d\" y=\"%d\" font-size=\"13\">", LEFT,
		      panel->top - 7);
	write_xml_text(panel->output, channel_label(source, index, label));
	output_printf(panel->output, ", %s%s", what, *unit ? " (" : "");
	write_xml_text(panel->output, unit);
	output_printf(panel->output, "%s%s</text>\n", *unit ? ")" : "", detail);
}

static void draw_channel(struct output *output, int top, const struct trace *trace,
			 const struct source *source, unsigned int index, struct findings *findings)
{
	struct channel_findings *channel = &findings->channels[index];
	struct panel panel = {
		.output = output,
		.top = top + CAPTION_HEIGHT,
		.height = FOLDED_HEIGHT,
		.frames = findings->frames,
	};
	char detail[64] = "";

	if (channel->lambda != 0)
		snprintf(detail, sizeof(detail), ": \u03bb = %.6g", channel->lambda);
	draw_caption(&panel, source, index, "folded", detail);
	draw_panel(&panel, &trace->folded, FOLDED_COLOUR, findings, channel);

	panel.top += FOLDED_HEIGHT + CAPTION_HEIGHT;
	panel.height = RECOVERED_HEIGHT;
	snprintf(detail, sizeof(detail), ": %" PRIu64 " of %" PRIu64 " samples doubtful",
		 channel->doubtful.samples, findings->frames);
	draw_caption(&panel, source, index, "recovered", detail);
	draw_panel(&panel, &trace->recovered, RECOVERED_COLOUR, findings, channel);
	draw_x_axis(&panel, source, findings->gap_count);
}

static void draw_title(struct output *output, const struct source *source)
{
	static const char *const legend[][2] = {
		{ "doubtful", DOUBT_COLOUR "\" fill-opacity=\"0.45" },
		{ "repaired", REPAIR_COLOUR },
		{ "lost", GAP_COLOUR },
	};
	const char *slash = strrchr(source->name, '/');
	char title[72];

	copy_text(title, sizeof(title), slash ? slash + 1 : source->name);
	output_printf(output, "<text x=\"%d\" y=\"27\" font-size=\"16\" font-weight=\"bold\">",
		      LEFT);
	write_xml_text(output, title);
	output_printf(output, "</text>\n");
	for (int i = 0; i < (int)ARRAY_SIZE(legend); i++) {
		int x = LEFT + PANEL_WIDTH - 225 + 90 * i;

		output_printf(output,
			      "<rect x=\"%d\" y=\"16\" width=\"12\" height=\"12\" fill=\"%s\"/>"
			      "<text x=\"%d\" y=\"27\">%s</text>\n",
			      x, legend[i][1], x + 17, legend[i][0]);
	}
}

int plot_write(const struct plot *plot, struct output *output, const struct source *source,
	       struct findings *findings)
{
	int top = TITLE_HEIGHT, height = TITLE_HEIGHT;

	for (unsigned int i = 0; i < plot->channels; i++)
		height += source->channels[i].is_partner ? 0 : CHANNEL_HEIGHT;
	output_printf(
		output,
		"<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
		"<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%d\" viewBox=\"0 0 %d %d\""
		" font-family=\"sans-serif\" font-size=\"12\" fill=\"#111827\">\n"
		"<rect width=\"100%%\" height=\"100%%\" fill=\"white\"/>\n",
		WIDTH, height, WIDTH, height);
	draw_title(output, source);
	for (unsigned int i = 0; i < plot->channels; i++) {
		if (source->channels[i].is_partner)
			continue;
		draw_channel(output, top, &plot->traces[i], source, i, findings);
		top += CHANNEL_HEIGHT;
	}
	output_printf(output, "</svg>\n");
	return findings_failed(findings) ? -1 : output_complete(output);
}
