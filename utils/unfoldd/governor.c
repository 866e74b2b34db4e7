// SPDX-License-Identifier: MIT
#include "unfoldd/governor.h"

#include "live/device.h"

#define WINDOW_SECONDS 0.5

/* With less of the time than this spent on recovery, a lower effort would not help. */
#define BUSY_SHARE 0.25

#define BACKLOG_CALM (BACKLOG_BEHIND / 4)
#define FIRST_CALM_SECONDS 5

struct governor governor_make(enum unfold_effort effort, bool fixed, double now)
{
	/* The low-delay effort is no cheaper than the fast one. */
	return (struct governor){
		.effort = effort,
		.least = fixed || effort < UNFOLD_EFFORT_FAST ? effort : UNFOLD_EFFORT_FAST,
		.most = effort,
		.window_start = now,
		.calm_since = now,
		.calm_needed = FIRST_CALM_SECONDS,
	};
}

static enum verdict complain(struct governor *governor, enum verdict complaint)
{
	if (governor->complaint)
		return VERDICT_NONE;
	governor->complaint = complaint;
	return complaint;
}

static enum verdict judge(struct governor *governor, double now, double share, double backlog)
{
	if (backlog > BACKLOG_BEHIND && share < BUSY_SHARE)
		return complain(governor, VERDICT_SLOW_READER);
	if (backlog > BACKLOG_BEHIND && governor->effort == governor->least)
		return complain(governor, VERDICT_OVERLOADED);
	if (backlog > BACKLOG_BEHIND) {
		governor->effort--;
		return VERDICT_LOWERED;
	}
	if (now - governor->calm_since < governor->calm_needed)
		return VERDICT_NONE;
	governor->complaint = VERDICT_NONE;
	if (governor->effort == governor->most)
		return VERDICT_NONE;

	/* Each try waits twice as long, so that a steady overload does not make it oscillate. */
	governor->effort++;
	governor->calm_since = now;
	governor->calm_needed *= 2;
	return VERDICT_RAISED;
}

enum verdict governor_update(struct governor *governor, double now, double busy, double backlog)
{
	double window = now - governor->window_start;

	governor->busy += busy;
	if (backlog > BACKLOG_CALM)
		governor->calm_since = now;
	if (window < WINDOW_SECONDS)
		return VERDICT_NONE;

	double share = governor->busy / window;

	governor->window_start = now;
	governor->busy = 0;
	return judge(governor, now, share, backlog);
}
