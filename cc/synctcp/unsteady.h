/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Does the link's rate move by itself? It does if it lapses: the delay leaps,
 * much less is delivered, and soon the queue has gone by itself. If it took a
 * drain, the old rate must be back: a share that went to a newcomer is not.
 *
 * The flows of a link must agree on this, whatever their rates: one that cycles
 * beside others that track is always in a hold, and starves.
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
/* A reading may be out by a segment at each end. */
#define UNSTEADY_SHORT_SEGMENTS 2
/* Beyond this RTT a needless cycle costs ever more, and a lapse is smaller in proportion. */
#define UNSTEADY_LONG_US (45 * MS)
/* It must end within this time, and after a drain with this much back. */
#define UNSTEADY_BACK_PERCENT 90
#define UNSTEADY_BACK_US (2200 * MS)
/* Each makes the link count as unsteady for a few cycles more, up to a limit. */
#define UNSTEADY_EACH_US (4 * CC_US_PER_S)
#define UNSTEADY_MOST_US (9 * CC_US_PER_S)
/* One that may be a crowd's counts for so many times its leap. Theirs is half as high as a radio's. */
#define UNSTEADY_PER_LEAP 75
/* Delay alone proves less: the queue must go down to this much of Th_qd, and counts for less time. */
#define UNSTEADY_GONE_PERCENT 33
#define UNSTEADY_BRIEF_US (2 * CC_US_PER_S)

struct unsteady {
	u32 usual, before; /* the rate, and what it was when the link fell short */
	u32 short_us; /* the data that it has fallen short by */
	u16 lapsed_ms; /* since that became a lapse, or 0 */
	u16 for_ms; /* how much longer the link counts as unsteady */
	u16 leap_ms; /* how much longer a leap counts */
	u8 height_ms; /* of the leap, beyond Th_qd */
	bool drained : 1; /* since it fell short */
	bool tall : 1; /* the leap has made a queue, and no drain runs */
};

static inline void unsteady_add(struct unsteady *u, const struct path *m,
				const struct synctcp_params *p, const struct sample *x,
				bool draining)
{
	u32 height_ms = cc_min(cc_excess(x->delay_us, m->smooth_us + p->th_qd) / MS, 0xff);

	u->height_ms = (u8)cc_max(height_ms, u->short_us || u->leap_ms ? u->height_ms : 0);
	u->drained = u->short_us && (u->drained || draining);
	u->for_ms = ms_less(u->for_ms, x->elapsed_us);
	u->leap_ms = x->delay_us > m->smooth_us + m->margin_us + p->th_qd ?
			     ms_of(UNSTEADY_LEAP_US) :
			     ms_less(u->leap_ms, x->elapsed_us);
}

/* Whether the queue has come at once, and is too tall for a few segments at this rate. */
static inline bool unsteady_leapt(const struct unsteady *u, const struct path *m,
				  const struct synctcp_params *p, u32 rate)
{
	return u->leap_ms &&
	       path_queue_us(m) > sum(p->th_qd, time_for(UNSTEADY_LEAP_SEGMENTS, rate));
}

static inline u32 unsteady_noise_us(const struct path *m)
{
	return UNSTEADY_SHORT_ROUGHNESSES * m->roughness.fall_us + m->holdup.back_us;
}

static inline void unsteady_extend(struct unsteady *u, u32 by_us)
{
	u->for_ms = ms_of(cc_min(u->for_ms * MS + by_us, UNSTEADY_MOST_US));
}

/*
 * A slow flow's readings are too long to show a brief lapse. It goes by the delay:
 * a queue that has gone while its leap still counts, though the flow did not drain it.
 */
static inline void unsteady_watch(struct unsteady *u, const struct path *m,
				  const struct synctcp_params *p, const struct sample *x, u32 best,
				  bool undrained)
{
	bool slow = u->usual && time_for(METER_SEGMENTS, u->usual) >= UNSTEADY_SHORT_US;
	bool tall = unsteady_leapt(u, m, p, best) &&
		    path_queue_us(m) > p->th_qd + unsteady_noise_us(m);

	u->tall = slow && undrained && u->leap_ms && (u->tall || tall);
	if (!u->tall ||
	    x->delay_us >= m->base_us + m->margin_us + OF_TH_QD(p, UNSTEADY_GONE_PERCENT))
		return;
	u->tall = false;
	unsteady_extend(u, UNSTEADY_BRIEF_US);
}

/* A crowd's queue looks like a lapse, too, but it stays for the hold, or until a drain. */
static inline u32 unsteady_worth_us(const struct unsteady *u, const struct synctcp_params *p)
{
	bool passed = !u->drained && u->lapsed_ms * MS < p->t_wait / 2;

	return cc_max(UNSTEADY_PER_LEAP * u->height_ms * MS, passed ? UNSTEADY_EACH_US : 0);
}

/* Returns whether the lapse is over, one way or the other. */
static inline bool unsteady_wait(struct unsteady *u, const struct synctcp_params *p,
				 const struct reading *r, bool empty)
{
	/* A reading may be out by a segment. */
	u32 least = cc_excess(r->delivered, rate_of(1, r->span_us));

	u->lapsed_ms = ms_more(u->lapsed_ms, r->span_us);
	if (u->lapsed_ms * MS > UNSTEADY_BACK_US)
		return true;
	if (!empty || (u->drained && least <= percent(u->before, UNSTEADY_BACK_PERCENT)))
		return false;
	unsteady_extend(u, unsteady_worth_us(u, p));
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
			   UNSTEADY_SHORT_US + unsteady_noise_us(m));

	lapse_us = cc_scale(lapse_us, UNSTEADY_LONG_US, cc_max(m->floor_us, UNSTEADY_LONG_US));
	if (!u->short_us)
		u->before = u->usual;
	if (u->lapsed_ms || u->short_us > lapse_us) {
		if (unsteady_wait(u, p, r, x->delay_us < m->base_us + m->margin_us + p->th_qd))
			u->short_us = u->lapsed_ms = 0;
	} else if (u->leap_ms || (u->short_us && path_queue_in(m, x->delay_us) >= p->th_qd)) {
		u->short_us = cc_excess(sum(u->short_us, r->span_us), worth_us);
	} else {
		/* With no queue, a shortfall is the flow's own doing. */
		u->short_us = 0;
	}
	u->usual =
		cycle_smooth(u->usual ?: r->delivered, r->delivered, r->span_us, UNSTEADY_USUAL_US);
}

#endif
