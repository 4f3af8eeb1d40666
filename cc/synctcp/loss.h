/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Whose is the loss? What goes on being lost with no queue, after the rate has
 * been cut, is the path's own: its background. Only loss beyond that is congestion.
 *
 * Each loss adds a segment to a debt, and each segment sent pays off rather more
 * than the background. A clean path has none, and there every loss counts.
 */
#ifndef CC_SYNCTCP_LOSS_H
#define CC_SYNCTCP_LOSS_H

#include "path.h"

/* The background is that of this many losses, or else of this time. */
#define LOSS_MEMORY (44 * SEGMENT)
#define LOSS_MEMORY_US (2700 * MS)
/* Chance alone runs up a debt of a few segments, and a fade one of this long's background. */
#define LOSS_CHANCE (6 * SEGMENT)
#define LOSS_FADE_US (880 * MS)
/* A background of less than a loss in this time excuses none. */
#define LOSS_RARE_US (44 * CC_US_PER_S)
/* Loss is heavy above this much of what is tolerated. */
#define LOSS_HEAVY_PERCENT 150
/* Above this much of it, a crowd may be keeping the buffer full. */
#define LOSS_CROWDED_PERCENT 50
/* Enough segments to tell 5% from 10%, and at a high rate enough time that one burst is not heavy. */
#define LOSS_HEAVY_SEGMENTS 300
#define LOSS_HEAVY_US (600 * MS)
/* With no more loss, rounding stops that mean at about this value. */
#define LOSS_RESIDUE LOSS_HEAVY_SEGMENTS
/* That mean lags. Once it is heavy, a debt of this much shows that the loss still goes on. */
#define LOSS_HEAVY_DEBT (3 * SEGMENT)
/* The first few segments prove little: they are weighed against so many that arrived. */
#define LOSS_PRIOR (30 * SEGMENT)
/* What a segment pays: this much of the background, and at least 0.02%, of WHOLE. */
#define LOSS_PAID_PERCENT 170
#define LOSS_LEAST_PAID 14U
/* A start presumes the worst background. It has no more credit than a flow of this rate. */
#define LOSS_START_RATE RATE(20)

struct loss {
	u32 lost, sent; /* in SEGMENT, while we could not be the cause */
	u32 background; /* their ratio, of WHOLE, up to loss_tolerance */
	u32 overall; /* the share of all segments that is lost, of WHOLE << 8 */
	u32 debt; /* in SEGMENT */
};

/* What some ACKs said, and in what circumstances. */
struct losses {
	u32 lost, sent; /* segments */
	u32 rate;
	bool blameless; /* no queue, and a rate below the one that lost before */
	bool excused; /* they are no overflow that sending less would prevent */
	bool starting; /* too early to know the background */
	bool doubling; /* so that there is no time to wait for a longer mean */
};

static inline u32 loss_tolerated(const struct synctcp_params *p)
{
	return p->loss_tolerance * WHOLE / CC_MILLI;
}

/* Whether all loss together is over this percentage of what is tolerated. */
static inline bool loss_above(const struct loss *l, const struct synctcp_params *p, u32 share)
{
	return l->overall >> 8 > loss_tolerated(p) * share / 100 && p->loss_tolerance;
}

/* Whoever's it is, so much loss must not be met with more data. */
static inline bool loss_heavy(const struct loss *l, const struct synctcp_params *p)
{
	return loss_above(l, p, LOSS_HEAVY_PERCENT);
}

/* Of late. */
static inline bool loss_any(const struct loss *l)
{
	return l->overall > LOSS_RESIDUE;
}

static inline bool loss_crowded(const struct loss *l, const struct synctcp_params *p)
{
	return loss_above(l, p, LOSS_CROWDED_PERCENT);
}

static inline void loss_forget(struct loss *l, u32 cut)
{
	l->lost = less_cut(l->lost, cut);
	l->sent = less_cut(l->sent, cut);
}

static inline void loss_learn(struct loss *l, const struct synctcp_params *p,
			      const struct losses *n)
{
	l->lost = sum(l->lost, segments_of(n->lost));
	l->sent = sum(l->sent, segments_of(n->sent));
	if (l->lost > LOSS_MEMORY ||
	    l->sent >= sum(segments_in(n->rate, LOSS_MEMORY_US), LOSS_HEAVY_SEGMENTS * SEGMENT))
		loss_forget(l, WHOLE / 4);
	l->background =
		cc_min(cc_scale(l->lost, WHOLE, sum(l->sent, LOSS_PRIOR)), loss_tolerated(p));
}

/* A limit that has no queue is proven. A background that is at its bound was learnt from its drops. */
static inline void loss_blame_policer(struct loss *l, const struct synctcp_params *p)
{
	if (l->background >= loss_tolerated(p))
		l->lost = l->background = 0;
}

/* A start's overflow is its own doing, and the slower mean that follows would keep it for seconds. */
static inline void loss_end_start(struct loss *l, const struct synctcp_params *p)
{
	l->overall = cc_min(l->overall, loss_tolerated(p) << 8);
}

/* The debt that the background explains. */
static inline u32 loss_credit(u32 background, u32 rate)
{
	return cc_scale(segments_in(rate, LOSS_FADE_US), background, WHOLE) +
	       cc_min(cc_scale(segments_in(rate, LOSS_RARE_US), background, WHOLE), LOSS_CHANCE);
}

/* Returns whether these losses are congestion. */
static inline bool loss_add(struct loss *l, const struct synctcp_params *p, const struct losses *n)
{
	u32 rate = n->starting ? cc_min(n->rate, LOSS_START_RATE) : n->rate;
	u32 lately = cc_max(wnd_for(n->rate, n->doubling ? 0 : LOSS_HEAVY_US), LOSS_HEAVY_SEGMENTS);
	u32 background, paid;
	bool heavy;

	l->overall =
		cycle_smooth(l->overall, cc_scale(WHOLE << 8, n->lost, n->sent), n->sent, lately);
	if (n->blameless)
		loss_learn(l, p, n);
	background = n->starting ? loss_tolerated(p) : l->background;
	paid = cc_scale(n->sent, cc_max(percent(background, LOSS_PAID_PERCENT), LOSS_LEAST_PAID),
			WHOLE / SEGMENT);
	heavy = loss_heavy(l, p);
	l->debt = sum(cc_excess(l->debt, paid), segments_of(n->lost));
	if (n->excused && !heavy)
		l->debt = 0;
	if (!n->lost ||
	    l->debt <= cc_min(loss_credit(background, rate), heavy ? LOSS_HEAVY_DEBT : ~0U))
		return false;
	/* The reduction that follows will show the background afresh. */
	l->debt = 0;
	if (!heavy)
		loss_forget(l, WHOLE / 2);
	return true;
}

#endif
