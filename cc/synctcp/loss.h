/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Whose is the loss? What goes on being lost with no queue, after the rate has
 * been cut, is the path's own: its background. Only loss beyond that is congestion.
 *
 * Each loss adds a segment to a debt, and each segment sent pays off half as much
 * again as the background. A clean path has none, and there every loss counts.
 */
#ifndef CC_SYNCTCP_LOSS_H
#define CC_SYNCTCP_LOSS_H

#include "path.h"

/* The background is that of this many losses, or else of this time. */
#define LOSS_MEMORY (T(LMEM, 32) * SEGMENT)
#define LOSS_MEMORY_US (T(LMEMT, 2500) * MS)
/* Chance alone runs up a debt of a few segments, and a fade one of this long's background. */
#define LOSS_CHANCE (T(LH0, 4) * SEGMENT)
#define LOSS_FADE_US (T(LH, 500) * MS)
/* A background of less than a loss in this time excuses none. */
#define LOSS_RARE_US (T(LHT, 20) * CC_US_PER_S)
/* Enough segments to tell 5% from 10%. */
#define LOSS_HEAVY_SEGMENTS T(LALLN, 400)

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
	bool starting; /* no queue, and too early to know the background */
};

static inline u32 loss_tolerated(const struct synctcp_params *p)
{
	return p->loss_tolerance * WHOLE / CC_MILLI;
}

/* Whoever's it is, so much loss must not be met with more data. */
static inline bool loss_heavy(const struct loss *l, const struct synctcp_params *p)
{
	return l->overall >> 8 > loss_tolerated(p) * 3 / 2 && p->loss_tolerance;
}

static inline void loss_forget(struct loss *l, u32 cut)
{
	l->lost = less_cut(l->lost, cut);
	l->sent = less_cut(l->sent, cut);
}

static inline void loss_learn(struct loss *l, const struct synctcp_params *p, const struct losses *n)
{
	l->lost = sum(l->lost, cc_scale(n->lost, SEGMENT, 1));
	l->sent = sum(l->sent, cc_scale(n->sent, SEGMENT, 1));
	if (l->lost > LOSS_MEMORY ||
	    l->sent >= sum(segments_in(n->rate, LOSS_MEMORY_US), LOSS_HEAVY_SEGMENTS * SEGMENT))
		loss_forget(l, WHOLE / 4);
	/* The first few segments prove little. */
	l->background = cc_min(cc_scale(l->lost, WHOLE, sum(l->sent, T(LPRIOR, 26) * SEGMENT)), loss_tolerated(p));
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
	u32 background, paid;

	/* A burst counts as three, since it is one event. */
	l->overall = cycle_smooth(l->overall, cc_scale(WHOLE << 8, cc_min(n->lost, 3), n->sent),
				  n->sent, LOSS_HEAVY_SEGMENTS);
	if (n->blameless)
		loss_learn(l, p, n);
	background = n->starting ? loss_tolerated(p) : l->background;
	paid = cc_scale(n->sent, cc_max(percent(background, T(LALLOW, 150)), T(LA0, 13)), WHOLE / SEGMENT);
	l->debt = sum(cc_excess(l->debt, paid), cc_scale(n->lost, SEGMENT, 1));
	if (!n->lost || (!loss_heavy(l, p) && l->debt <= loss_credit(background, n->starting ? cc_min(n->rate, 256 * 20) : n->rate)))
		return false;
	/* The reduction that follows will show the background afresh. */
	l->debt = 0;
	if (!loss_heavy(l, p))
		loss_forget(l, WHOLE / 2);
	return true;
}

#endif
