/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The algorithm synctcp, as cc.h describes one. It is flow.h, or paper.h when
 * every mechanism beyond the paper is switched off. paper.h needs no room beyond
 * the socket's, so it also serves a flow for which memory was short.
 */
#ifndef CC_SYNCTCP_SYNCTCP_H
#define CC_SYNCTCP_SYNCTCP_H

#include "flow.h"
#include "paper.h"

#define CC_EXTRA struct flow

enum {
	synctcp_paced = true
};

struct synctcp {
	_Alignas(8) struct paper paper; /* so that a copy goes by whole words */
	struct cc_report report; /* as of the latest event */
	bool modelled; /* flow.h is in charge */
};

static inline bool synctcp_wants_model(const struct synctcp_params *p)
{
	return p->min_filter | p->noise_margin | p->ack_slack | p->start_exit | p->refill |
	       p->even_growth | p->level | p->drain_test | p->loss_tolerance | p->loss_restraint |
	       p->pace_bypass;
}

static inline void synctcp_note(struct synctcp *s, const struct flow *x,
				const struct synctcp_params *p)
{
	if (x && s->modelled)
		CC_APART(flow_report)(x, p, &s->report);
	else
		paper_report(&s->paper, &s->report);
}

static inline void synctcp_init(struct synctcp *s, struct flow *x, const struct synctcp_params *p,
				struct cc_flow *f)
{
	s->modelled = x && synctcp_wants_model(p);
	f->unpaired = false;
	if (x && s->modelled)
		CC_APART(flow_init)(x, p, f);
	else
		CC_APART(paper_init)(&s->paper, p, f);
	s->report = (struct cc_report){};
}

static inline void synctcp_on_ack(struct synctcp *s, struct flow *x, const struct synctcp_params *p,
				  struct cc_flow *f, const struct cc_ack *ack)
{
	/* A flow that is retuned from one to the other starts again with what it has in flight. */
	if (s->modelled != (x && synctcp_wants_model(p))) {
		f->cwnd = f->ssthresh = cc_max(f->in_flight, f->initial_cwnd);
		f->events |= CC_EVENT_STATE;
		synctcp_init(s, x, p, f);
	} else if (x && s->modelled) {
		if (!flow_converses(x, f, ack))
			flow_on_ack(x, p, f, ack);
	} else {
		CC_APART(paper_on_ack)(&s->paper, p, f, ack);
	}
	if (f->events)
		synctcp_note(s, x, p);
}

static inline void synctcp_on_congestion(struct synctcp *s, struct flow *x,
					 const struct synctcp_params *p, struct cc_flow *f,
					 enum cc_cause cause)
{
	if (x && s->modelled)
		flow_on_congestion(x, f, cause);
	else
		paper_on_congestion(&s->paper, f, cause);
	synctcp_note(s, x, p);
}

static inline void synctcp_on_undo(struct synctcp *s, struct flow *x,
				   const struct synctcp_params *p, struct cc_flow *f)
{
	if (x && s->modelled)
		flow_on_undo(x, p, f);
	else
		paper_on_undo(&s->paper, f);
	synctcp_note(s, x, p);
}

static inline void synctcp_on_restart(struct synctcp *s, struct flow *x,
				      const struct synctcp_params *p, struct cc_flow *f,
				      u32 idle_us)
{
	if (x && s->modelled)
		flow_on_restart(x, p, f, idle_us);
	else
		paper_on_restart(&s->paper, p, f, idle_us);
	if (f->events)
		synctcp_note(s, x, p);
}

static inline void synctcp_report(const struct synctcp *s, struct cc_report *report)
{
	*report = s->report;
}

#endif
