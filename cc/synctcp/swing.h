/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Does the delay swing by itself, too slowly for a window to hide? A queue ends
 * abruptly: a pulse drains it, a rival backs off, or the link speeds up. A delay
 * that sinks gently back to the base, twice from the same height, is the path's.
 */
#ifndef CC_SYNCTCP_SWING_H
#define CC_SYNCTCP_SWING_H

#include "sample.h"

/* An excursion ends this near the base, of Th_qd. */
#define SWING_END_PERCENT 33
/* A fall is gentle below this much of the height. The scattered pulses of a crowd make a fifth. */
#define SWING_GENTLE_PERCENT 17
/* One flow's pulse makes a fall of 180% of Th_qd, however tall the queue. */
#define SWING_PULSE_PERCENT 150
/* Behind this much of Th_qd on the way back the pace answers late, and our own queue sinks gently. */
#define SWING_BACK_PERCENT 300
/* The lower of two peaks is this much of the higher. A crowd's queues are less alike. */
#define SWING_ALIKE_PERCENT 99
/* The height outlasts many periods, and this much of it a queue that proves to be ours. */
#define SWING_FADE_US (10 * CC_US_PER_S)
#define SWING_KEPT_PERCENT 75

struct swing {
	u32 height_us;
	u32 peak_us, steepest_us; /* of this excursion */
	u32 prior_us; /* the peak of the one before, or 0 if that ended abruptly */
};

/* above_us is the delay's height above the base, and fall_us how sharply it falls. */
static inline void swing_add(struct swing *w, const struct synctcp_params *p, u32 above_us,
			     u32 fall_us, const struct sample *x)
{
	w->height_us = cycle_smooth(w->height_us, 0, x->elapsed_us, SWING_FADE_US);
	w->peak_us = cc_max(w->peak_us, above_us);
	w->steepest_us = cc_max(w->steepest_us, fall_us);
	if (above_us > OF_TH_QD(p, SWING_END_PERCENT))
		return;
	if (w->peak_us > p->th_qd) {
		u32 gentle_us = cc_min(percent(w->peak_us, SWING_GENTLE_PERCENT),
				       OF_TH_QD(p, SWING_PULSE_PERCENT));
		bool gentle = w->steepest_us < gentle_us &&
			      x->back_us < OF_TH_QD(p, SWING_BACK_PERCENT);
		u32 peak_us = gentle ? w->peak_us : 0, lower_us = cc_min(peak_us, w->prior_us);

		if (lower_us >= percent(cc_max(peak_us, w->prior_us), SWING_ALIKE_PERCENT))
			w->height_us = cc_max(w->height_us, lower_us);
		w->prior_us = peak_us;
	}
	w->peak_us = w->steepest_us = 0;
}

/* A drain has found a queue of ours under the swing. */
static inline void swing_doubt(struct swing *w)
{
	w->height_us = percent(w->height_us, SWING_KEPT_PERCENT);
}

#endif
