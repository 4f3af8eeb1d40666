/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * A tall queue makes the flow give up rate at once, before it can know whose the
 * queue is. If the queue then vanishes, the rate comes back to what the link has
 * lately carried. A belief that was wrong so costs one excursion, and never adds up.
 */
#ifndef CC_SYNCTCP_RECALL_H
#define CC_SYNCTCP_RECALL_H

#include "meter.h"

/* A queue is tall at this much of Th_qd: the cycle alone does not make one. */
#define RECALL_TALL_PERCENT 230
/* What was carried must be this much above the rate, and more than a cycle's queue explains. */
#define RECALL_LOST_PERCENT 40
#define RECALL_QUEUE_PERCENT 90
/* The rate returns this much higher, since a reading is a little short. */
#define RECALL_OVER_PERCENT 6
/* If the link then carries this much of it, the next return is higher by a step, up to a limit. */
#define RECALL_HELD_PERCENT 89
#define RECALL_STEP_PERCENT 12U
#define RECALL_MAX_PERCENT 93U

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
	return p->refill && r->tall &&
	       r->carried > cc_max(percent(rate, 100 + RECALL_LOST_PERCENT),
				   path_rate_for(m, rate, OF_TH_QD(p, RECALL_QUEUE_PERCENT)));
}

/*
 * Where excursions follow each other closely there is no time to probe. So while
 * the link keeps carrying what came back, each return is a little higher.
 */
static inline u32 recall_rate(struct recall *r)
{
	bool held = r->restored && r->carried >= percent(r->restored, RECALL_HELD_PERCENT);

	r->bonus = (u8)(held ? cc_min(r->bonus + RECALL_STEP_PERCENT, RECALL_MAX_PERCENT) : 0);
	r->restored = percent(r->carried, 100 + RECALL_OVER_PERCENT + r->bonus);
	recall_forget(r);
	return r->restored;
}

#endif
