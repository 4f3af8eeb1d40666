/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Does the floor itself wander? Its rises look like a queue, but no queue takes the delay
 * below the floor. A shorter route, or a drain, does that in a step or two. A floor that
 * sinks in sample after sample will rise again by about as much.
 */
#ifndef CC_SYNCTCP_WANDER_H
#define CC_SYNCTCP_WANDER_H

#include "sample.h"

/* One sample counts for at most this, and the sum outlasts several rises and falls. */
#define WANDER_STEP_US MS
#define WANDER_FADE_US (10 * CC_US_PER_S)
/* A few steps happen on any path. */
#define WANDER_USUAL_US (4 * MS)
/* So much of the rest is a likely rise. All of it becomes queue, so it has a bound. */
#define WANDER_RISE_PERCENT 70
#define WANDER_MOST_US (40 * MS)
/*
 * A crowd's floor sinks too, from what its drains left, and the flow that excused most would
 * take the link. But it stays this near the base, so a rise is at most so much of the rest.
 */
#define WANDER_CROWD_US (8 * MS)
#define WANDER_RISEN_PERCENT 200
/* Where a segment takes this long, a crowd's floor is made of their segments, and sinks by them. */
#define WANDER_GRAIN_US (5 * MS)

struct wander {
	u32 sunk_us;
};

static inline bool wander_seen(const struct wander *w)
{
	return w->sunk_us > WANDER_USUAL_US;
}

/* The height that may be the path's, above a floor that is risen_us above the base. */
static inline u32 wander_us(const struct wander *w, u32 risen_us)
{
	u32 rise_us = percent(cc_excess(w->sunk_us, WANDER_USUAL_US), WANDER_RISE_PERCENT);

	return cc_min(cc_min(rise_us, WANDER_MOST_US),
		      percent(cc_excess(risen_us, WANDER_CROWD_US), WANDER_RISEN_PERCENT));
}

/* Before the floor follows the sample. grain_us is the time of one segment on the link. */
static inline void wander_add(struct wander *w, const struct sample *x, u32 floor_us, u32 grain_us)
{
	w->sunk_us = cycle_smooth(w->sunk_us, 0, x->elapsed_us, WANDER_FADE_US);
	if (grain_us < WANDER_GRAIN_US)
		w->sunk_us += cc_min(cc_excess(floor_us, x->delay_us), WANDER_STEP_US);
}

#endif
