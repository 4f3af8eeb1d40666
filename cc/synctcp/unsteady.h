/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Does the link's rate move by itself? It does if it lapses: the delay leaps,
 * much less is delivered, and soon the queue has gone by itself. If it took a
 * drain, the old rate must be back: a share that went to a newcomer is not.
 */
#ifndef CC_SYNCTCP_UNSTEADY_H
#define CC_SYNCTCP_UNSTEADY_H

#include "meter.h"

/* The usual rate is a mean over several of a radio link's steps. */
#define UNSTEADY_USUAL_US (1000 * MS)
/* A leap counts until a reading has had time to show it. */
#define UNSTEADY_LEAP_US (150 * MS)
/* On a slow link the cycle's own queue leaps by a pair, and the segment being sent. */
#define UNSTEADY_LEAP_SEGMENTS 3
/*
 * A lapse falls short of this much of that rate, which a crowd's cycle does not, by more
 * data than delay alone explains: that of this time, of so many roughnesses, and of a queue on the way back.
 */
#define UNSTEADY_SHORT_PERCENT 85
#define UNSTEADY_SHORT_US (25 * MS)
#define UNSTEADY_SHORT_ROUGHNESSES 2
/* A slow flow among others falls short by so many segments anyway. */
#define UNSTEADY_SHORT_SEGMENTS 10
/* Beyond this RTT a needless cycle costs ever more, and a lapse is smaller in proportion. */
#define UNSTEADY_LONG_US (45 * MS)
/* It must end within this time, and after a drain with this much back. */
#define UNSTEADY_BACK_PERCENT 90
#define UNSTEADY_BACK_US (2200 * MS)
/* Each makes the link count as unsteady for a few cycles more, up to a limit. */
#define UNSTEADY_EACH_US (4 * CC_US_PER_S)
#define UNSTEADY_MOST_US (9 * CC_US_PER_S)

struct unsteady {
	u32 for_us; /* how much longer the link counts as unsteady */
	u32 usual, before; /* the rate, and what it was when the link fell short */
	u32 leap_us; /* how much longer a leap counts */
	u32 short_us; /* the data that it has fallen short by */
	u32 lapsed_us; /* since that became a lapse, or 0 */
	bool drained; /* since it fell short */
};

static inline void unsteady_add(struct unsteady *u, const struct path *m,
				const struct synctcp_params *p, const struct sample *x,
				bool draining)
{
	u->drained = u->short_us && (u->drained || draining);
	u->for_us = cc_excess(u->for_us, x->elapsed_us);
	u->leap_us = x->delay_us > m->smooth_us + m->margin_us + p->th_qd ?
			     UNSTEADY_LEAP_US :
			     cc_excess(u->leap_us, x->elapsed_us);
}

/* Whether the queue has come at once, and is too tall for a few segments at this rate. */
static inline bool unsteady_leapt(const struct unsteady *u, const struct path *m,
				  const struct synctcp_params *p, u32 rate)
{
	return u->leap_us &&
	       path_queue_us(m) > sum(p->th_qd, time_for(UNSTEADY_LEAP_SEGMENTS, rate));
}

/* Returns whether the lapse is over, one way or the other. */
static inline bool unsteady_wait(struct unsteady *u, const struct reading *r, bool empty)
{
	/* A reading may be out by a segment. */
	u32 least = cc_excess(r->delivered, rate_of(1, r->span_us));

	u->lapsed_us = sum(u->lapsed_us, r->span_us);
	if (u->lapsed_us > UNSTEADY_BACK_US)
		return true;
	if (!empty || (u->drained && least <= percent(u->before, UNSTEADY_BACK_PERCENT)))
		return false;
	u->for_us = cc_min(u->for_us + UNSTEADY_EACH_US, UNSTEADY_MOST_US);
	return true;
}

/* With each reading that no pulse had a part in. */
static inline void unsteady_read(struct unsteady *u, const struct path *m,
				 const struct synctcp_params *p, const struct sample *x,
				 const struct reading *r)
{
	u32 worth_us =
		cc_scale(r->span_us, r->delivered, percent(u->usual, UNSTEADY_SHORT_PERCENT));
	u32 lapse_us = sum(time_for(UNSTEADY_SHORT_SEGMENTS, u->before),
			   UNSTEADY_SHORT_US + UNSTEADY_SHORT_ROUGHNESSES * m->roughness.fall_us +
				   m->holdup.back_us);

	lapse_us = cc_scale(lapse_us, UNSTEADY_LONG_US, cc_max(m->floor_us, UNSTEADY_LONG_US));
	if (!u->short_us)
		u->before = u->usual;
	if (u->lapsed_us || u->short_us > lapse_us) {
		if (unsteady_wait(u, r, x->delay_us < m->base_us + m->margin_us + p->th_qd))
			u->short_us = u->lapsed_us = 0;
	} else if (u->leap_us || (u->short_us && path_queue_in(m, x->delay_us) >= p->th_qd)) {
		u->short_us = cc_excess(sum(u->short_us, r->span_us), worth_us);
	} else {
		/* With no queue, a shortfall is the flow's own doing. */
		u->short_us = 0;
	}
	u->usual =
		cycle_smooth(u->usual ?: r->delivered, r->delivered, r->span_us, UNSTEADY_USUAL_US);
}

#endif
