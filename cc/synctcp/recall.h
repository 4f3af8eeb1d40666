/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * A tall queue makes the flow give up rate at once, before it can know whose the
 * queue is. If the queue then vanishes, the rate comes back to what the link has
 * lately carried. A belief that was wrong so costs one excursion, and never adds up.
 */
#ifndef CC_SYNCTCP_RECALL_H
#define CC_SYNCTCP_RECALL_H

#include "meter.h"

struct recall {
	u32 carried; /* the most since the rate last came back, or was found right */
	u32 restored; /* the rate that it last came back to */
	u8 bonus; /* percent */
	bool tall; /* there has been such a queue */
};

static inline void recall_forget(struct recall *r)
{
	r->carried = 0;
	r->tall = false;
}

static inline bool recall_is_due(const struct recall *r, const struct path *m,
				 const struct synctcp_params *p, u32 rate)
{
	return p->refill && r->tall && r->carried > path_rate_for(m, rate, percent(p->th_qd, T(HELDQ, 100)));
}

/*
 * Where excursions follow each other closely there is no time to probe. So while
 * the link keeps carrying what came back, each return is a little higher.
 */
static inline u32 recall_rate(struct recall *r)
{
	bool held = r->restored && r->carried >= percent(r->restored, T(CARRY, 85));

	r->bonus = (u8)(held ? cc_min(r->bonus + T(XSTEP, 15), T(XMAX, 60)) : 0);
	r->restored = percent(r->carried, 100 + T(X0, 3) + r->bonus);
	recall_forget(r);
	return r->restored;
}

#endif
