/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Weigle's Sync-TCP with a faster start: Khan, Shah and Xu, "Sync-TCP in
 * High-Speed Environments", ACM Southeast Conference 2005, section 3.
 *
 *   window below C_low    Reno's slow start
 *   C_low to C_high       +alpha_0 of the window an RTT
 *   from C_high on        ott.h, for good
 *
 * Delay is measured from the first ACK. A loss ends the start early.
 */
#ifndef CC_OTT_HS_H
#define CC_OTT_HS_H

#include "ott.h"

/* clang-format off */

#define OTT_HS_START_PARAMS(X) \
	X(c_low,  SEGMENTS, 2, 100000, 100, "window up to which the flow starts as Reno does") \
	X(c_high, SEGMENTS, 3, 100001, 150, "window from which delay rules the flow") \
	X(alpha0, MILLI,    1, 1000,   375, "share by which the window grows in a round trip between the two")

#define OTT_HS_PARAMS(X) OTT_PARAMS(X) OTT_HS_START_PARAMS(X)
#define OTT_HS_PROFILES(X)
#define OTT_HS_RULES(LESS) \
	LESS(c_low, c_high, "the steady increase lies between them")

/* clang-format on */

enum {
	synctcp_ott_hs_paced = false
};

/* In the order of OTT_HS_PARAMS. */
struct synctcp_ott_hs_params {
	struct synctcp_ott_params ott;
	OTT_HS_START_PARAMS(CC_PARAM_MEMBER)
};

struct synctcp_ott_hs {
	struct synctcp_ott ott;
	bool started;
};

static inline void synctcp_ott_hs_init(struct synctcp_ott_hs *s,
				       const struct synctcp_ott_hs_params *p, struct cc_flow *f)
{
	synctcp_ott_init(&s->ott, &p->ott, f);
}

static inline void synctcp_ott_hs_on_ack(struct synctcp_ott_hs *s,
					 const struct synctcp_ott_hs_params *p, struct cc_flow *f,
					 const struct cc_ack *ack)
{
	struct aimd *a = &s->ott.aimd;
	bool new_trend = CC_APART(ott_observe)(&s->ott, &p->ott, f, ack);

	if (a->wnd >= cc_min(p->c_high, f->ssthresh))
		s->started = true;
	if (s->started)
		ott_adjust(&s->ott, &p->ott, f, ack->acked, new_trend);
	else if (a->wnd < p->c_low)
		aimd_grow_as_reno(a, f, cc_min(ack->acked, p->c_low - a->wnd));
	else
		ott_grow(&s->ott, f, p->alpha0, ack->acked);
	aimd_end_ack(a, f, ack->acked);
}

static inline void synctcp_ott_hs_on_congestion(struct synctcp_ott_hs *s,
						const struct synctcp_ott_hs_params *p,
						struct cc_flow *f, enum cc_cause cause)
{
	s->started = true;
	synctcp_ott_on_congestion(&s->ott, &p->ott, f, cause);
}

static inline void synctcp_ott_hs_on_undo(struct synctcp_ott_hs *s,
					  const struct synctcp_ott_hs_params *p, struct cc_flow *f)
{
	synctcp_ott_on_undo(&s->ott, &p->ott, f);
}

static inline void synctcp_ott_hs_on_restart(struct synctcp_ott_hs *s,
					     const struct synctcp_ott_hs_params *p,
					     struct cc_flow *f, u32 idle_us)
{
	synctcp_ott_on_restart(&s->ott, &p->ott, f, idle_us);
}

static inline void synctcp_ott_hs_report(const struct synctcp_ott_hs *s, struct cc_report *report)
{
	synctcp_ott_report(&s->ott, report);
}

#endif
