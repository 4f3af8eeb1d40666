/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Does the floor itself wander? No queue takes the delay below the floor, and a shorter
 * route, or a drain, does that in a step or two. A floor that has sunk in many steps
 * also rises by itself, so its height is no sign of a queue in disguise.
 *
 * It earns no margin: a crowd's floor sinks too, and the flow with most would take the link.
 */
#ifndef CC_SYNCTCP_WANDER_H
#define CC_SYNCTCP_WANDER_H

#include "sample.h"

/* One sample counts for at most this, and the sum outlasts several rises and falls. */
#define WANDER_STEP_US MS
#define WANDER_FADE_US (10 * CC_US_PER_S)
/* A few steps happen on any path. */
#define WANDER_USUAL_US (4 * MS)
/* Where a segment takes this long, a crowd's floor is made of their segments, and sinks by them. */
#define WANDER_GRAIN_US (5 * MS)

struct wander {
	u32 sunk_us;
};

static inline bool wander_seen(const struct wander *w)
{
	return w->sunk_us > WANDER_USUAL_US;
}

/* Before the floor follows the sample. grain_us is the time of one segment on the link. */
static inline void wander_add(struct wander *w, const struct sample *x, u32 floor_us, u32 grain_us)
{
	w->sunk_us = cycle_smooth(w->sunk_us, 0, x->elapsed_us, WANDER_FADE_US);
	if (grain_us < WANDER_GRAIN_US)
		w->sunk_us += cc_min(cc_excess(floor_us, x->delay_us), WANDER_STEP_US);
}

#endif
