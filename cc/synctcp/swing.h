/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Does the delay swing by itself, too slowly for a window to hide? A queue ends
 * abruptly: a pulse drains it, a rival backs off, or the link speeds up. A delay
 * that sinks gently back to the base, three times from the same height, is the path's.
 * So is one, however steep, that keeps its height and its period with no drain to end it,
 * and costs the flow some rate. But a top at which packets are lost is a full buffer.
 */
#ifndef CC_SYNCTCP_SWING_H
#define CC_SYNCTCP_SWING_H

#include "sample.h"

/* An excursion ends this near the base, of Th_qd. */
#define SWING_END_PERCENT 33
/* A fall is gentle below this much of the height above half of Th_qd. A crowd's pulses are not. */
#define SWING_GENTLE_PERCENT 23
/* One flow's pulse makes a fall of 180% of Th_qd, however tall the queue. */
#define SWING_PULSE_PERCENT 150
/* The lower of two tops is this much of the higher, so many times: once may be chance. */
#define SWING_ALIKE_PERCENT 97
#define SWING_REPEATS 2U
/* A quick one has few samples, so its tops and periods need only be this much alike. */
#define SWING_QUICK_ALIKE_PERCENT 90
/*
 * A top is a full buffer if it is this much like the height of a loss. In a crowd few
 * flows lose at each, and at first they count from a base that is too high.
 */
#define SWING_FULL_PERCENT 80
/* A peak with our queue on it is unlike the rest, so it takes only one repeat off so many. */
#define SWING_MAX_REPEATS 4U
/* A buffer that is full at each top drops again within so many. One loss may have been chance. */
#define SWING_FULL_EXCURSIONS 4U
/* The height outlasts many periods. */
#define SWING_FADE_US (10 * CC_US_PER_S)

/* What the flow has to do with an excursion. A steep one must be costly, and not ruled out. */
struct swing_part {
	bool costly : 1; /* otherwise a margin would only let a queue of that height stand */
	bool ruled_out : 1; /* a pulse or a rival may be ending it */
};

struct swing {
	u32 height_us; /* what the noise and half of Th_qd leave of it: that much makes no signal */
	u32 peak_us, steepest_us; /* of the standing delay in this excursion */
	u32 top_us; /* of its samples, which no window has cut short */
	u32 prior_us; /* the top of the one before, or 0 if that may have been a queue */
	u16 since_ms,
		period_ms; /* from the end of that one to now, and from the one before to it */
	u16 lost_ms; /* the height at the latest cut for a loss */
	u8 lost_for : 3; /* the excursions for which that still counts */
	u8 repeats : 3; /* excursions that were like the one before */
	struct swing_part part; /* with any sample of this one */
};

static inline bool swing_alike(u32 a, u32 b, u32 share)
{
	return cc_min(a, b) > percent(cc_max(a, b), share);
}

/* A crowd's cycle is as regular, but takes the two holds. */
static inline void swing_end(struct swing *w, const struct synctcp_params *p, u32 noise_us)
{
	u32 gentle_us = cc_min(percent(w->top_us - p->th_qd / 2, SWING_GENTLE_PERCENT),
			       OF_TH_QD(p, SWING_PULSE_PERCENT));
	bool gentle = w->steepest_us < gentle_us;
	bool regular = w->part.costly && !w->part.ruled_out && w->since_ms * MS < 2 * p->t_wait &&
		       swing_alike(w->since_ms, w->period_ms, SWING_QUICK_ALIKE_PERCENT);
	bool full = w->lost_for && swing_alike(w->top_us, w->lost_ms * MS, SWING_FULL_PERCENT);
	u32 top_us = (gentle || regular) && !full ? w->top_us : 0;
	u32 lower_us = cc_min(top_us, w->prior_us);
	bool alike = swing_alike(top_us, w->prior_us,
				 regular ? SWING_QUICK_ALIKE_PERCENT : SWING_ALIKE_PERCENT);

	w->repeats =
		(u8)(alike ? cc_min(w->repeats + 1U, SWING_MAX_REPEATS) : cc_excess(w->repeats, 1));
	w->lost_for = (u8)cc_excess(w->lost_for, 1);
	w->prior_us = top_us;
	w->period_ms = w->since_ms;
	w->since_ms = 0;
	if (alike && w->repeats >= SWING_REPEATS)
		w->height_us = cc_max(w->height_us, cc_excess(cc_min(lower_us, w->peak_us),
							      noise_us + p->th_qd / 2));
}

/* Noise explains noise_us of the standing delay, which has just fallen by fall_us. */
static inline void swing_add(struct swing *w, const struct synctcp_params *p,
			     const struct sample *x, u32 base_us, u32 standing_us, u32 noise_us,
			     u32 fall_us, struct swing_part part)
{
	u32 above_us = cc_excess(standing_us, base_us), sample_us = cc_excess(x->delay_us, base_us);

	w->since_ms = (u16)cc_min(w->since_ms + x->elapsed_us / MS, 0xffff);
	w->top_us = cc_max(w->top_us, sample_us);
	w->height_us = cycle_smooth(w->height_us, 0, x->elapsed_us, SWING_FADE_US);
	w->peak_us = cc_max(w->peak_us, above_us);
	w->steepest_us = cc_max(w->steepest_us, fall_us);
	w->part.costly |= part.costly;
	w->part.ruled_out |= part.ruled_out;
	if (above_us > noise_us + OF_TH_QD(p, SWING_END_PERCENT))
		return;
	if (w->peak_us > noise_us + p->th_qd)
		swing_end(w, p, noise_us);
	w->peak_us = w->steepest_us = w->top_us = 0;
	w->part = (struct swing_part){};
}

/* A segment was lost at this height above the base. A swing that is taller loses on its flanks. */
static inline void swing_lose(struct swing *w, u32 above_us)
{
	w->lost_ms = ms_of(above_us);
	w->lost_for = SWING_FULL_EXCURSIONS;
}

#endif
