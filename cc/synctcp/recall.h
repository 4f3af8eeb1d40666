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

struct recall {
	u32 carried; /* the most since the rate last came back, or was found right */
	bool tall; /* there has been such a queue */
	bool leapt; /* the latest signal came as a leap */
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

static inline u32 recall_rate(struct recall *r)
{
	u32 rate = percent(r->carried, 100 + RECALL_OVER_PERCENT);

	recall_forget(r);
	return rate;
}

#endif
