/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The default profile: the cycle on a rate, and on a model of the path.
 *
 *   evidence   what does this ACK prove?              ../evidence.h, sample.h
 *   model      what is the path, whose is the queue?  model.h
 *   cycle      what rate follows?                     steps.h, backoff.h
 *   output     what pacing and window carry it?       output.h
 *
 * A wrong belief must be cheap, and must be tested. So each reduction is an
 * experiment, and when the delay or the loss takes no notice, the rate comes back.
 */
#ifndef CC_SYNCTCP_FLOW_H
#define CC_SYNCTCP_FLOW_H

#include "../reno.h"
#include "model.h"
#include "output.h"
#include "steps.h"

/* A pause is longer than the gaps of a slow flow, and than a server's usual thought. */
#define FLOW_PAUSE_US (T(IDLE, 150) * MS)
/* The longer it is, the more the path may have changed: the window halves again for each of these. */
#define FLOW_STALE_US (4 * CC_US_PER_S)

static inline void flow_init(struct flow *s, const struct synctcp_params *p, struct cc_flow *f)
{
	*s = (struct flow){ .wnd = f->cwnd };
	/* Without a handshake, as after TCP_REPAIR, there is no RTT yet. */
	path_init(&s->path, f->min_rtt_us ?: MS);
	sampler_begin(&s->sampler, f->now_us - p->t_sample);
	s->sampler.sample.latest_us = s->path.floor_us;
	s->sampler.sample.sent_at_us = s->backoff.at_us = f->now_us;
	meter_restart(&s->meter, &s->path, f, &s->sampler.sample);
	output(s, p, f, 0);
}

/* In Legacy the window grows with each ACK, if it has been put to the test (RFC 7661). */
static inline void flow_grow_wnd(struct flow *s, const struct synctcp_params *p,
				 const struct cc_flow *f, u32 acked)
{
	if (s->wnd / 2 >= f->max_in_flight)
		return;
	if (!s->contested && !start_pauses(&s->path, p, &s->sampler.sample, s->wnd))
		s->wnd = cc_min(s->wnd + acked, CC_MAX_CWND);
	else if (s->contested && f->phase == CC_PHASE_OPEN)
		s->wnd = cc_min(rival_increase(&s->rival, s->wnd, acked, s->path.base_us),
				p->coexist == SYNCTCP_FAIR ? CC_MAX_CWND : p->th_t2s);
}

static inline bool flow_sample(struct flow *s, const struct synctcp_params *p,
			       const struct cc_flow *f, const struct cc_ack *ack)
{
	return sampler_add(&s->sampler, p, f, ack);
}

/* Most ACKs only add to the sample. */
static inline void flow_on_ack(struct flow *s, const struct synctcp_params *p, struct cc_flow *f,
			       const struct cc_ack *ack)
{
	bool sampled = CC_APART(flow_sample)(s, p, f, ack);
	bool legacy = s->cycle.state == CC_STATE_LEGACY;
	bool changed = drain_end_pulse(&s->drain, f->now_us) || legacy || f->phase == CC_PHASE_TIMEOUT;

	s->backoff.acked = cc_min(s->backoff.acked + ack->acked, CC_MAX_CWND);
	if (legacy || s->contested)
		CC_APART(flow_grow_wnd)(s, p, f, ack->acked);
	if (sampled || ack->lost || ack->marked)
		CC_APART(backoff_heed)(s, p, f, ack);
	if (sampled) {
		CC_APART(model_add)(s, p, f, ack);
		CC_APART(step)(s, p, f);
		sampler_begin(&s->sampler, f->now_us);
	}
	if (changed || f->events)
		CC_APART(output)(s, p, f, ack->acked);
}

/* Losses and marks are heeded on their ACKs. A timeout halves the rate, once for a run of them. */
static inline void flow_on_congestion(struct flow *s, struct cc_flow *f, enum cc_cause cause)
{
	if (f->phase == CC_PHASE_OPEN)
		s->backoff.undo = 0;
	if (cause != CC_CAUSE_TIMEOUT)
		return;
	f->events |= CC_EVENT_TIMEOUT;
	if (f->phase == CC_PHASE_TIMEOUT)
		return;
	if (s->contested) {
		s->wnd = rival_reduce(&s->rival, s->wnd);
	} else if (flow_starting(s)) {
		s->wnd = cc_reno_ssthresh(s->wnd);
	} else {
		s->backoff.undo = s->backoff.undo ?: s->rate;
		s->recall.tall = true;
		flow_set_rate(s, percent(s->rate, T(RTO, 50)));
	}
}

static inline void flow_on_undo(struct flow *s, const struct synctcp_params *p, struct cc_flow *f)
{
	if (s->backoff.undo) {
		s->rate = cc_max(s->rate, s->backoff.undo);
		s->backoff.undo = s->backoff.restraint_us = 0;
		s->backoff.measuring = false;
		f->events |= CC_EVENT_UNDO;
	}
	s->loss.debt = 0;
	f->phase = CC_PHASE_OPEN;
	output(s, p, f, 0);
}

/* Others may have come or gone, so a flow starts again, from half of what it had. */
static inline void flow_on_restart(struct flow *s, const struct synctcp_params *p,
				   struct cc_flow *f, u32 idle_us)
{
	if (idle_us < FLOW_PAUSE_US + s->path.floor_us + (s->rate ? time_for(4, s->rate) : 0))
		return;
	if (s->cycle.state != CC_STATE_LEGACY && !s->contested)
		s->wnd = segments_in(s->rate, s->path.floor_us) / SEGMENT;
	s->wnd = cc_max(percent(s->wnd, T(RESTART, 50)) >> cc_min(idle_us / FLOW_STALE_US, 31), cc_min(f->initial_cwnd, s->contested ? s->wnd : NO_DELAY));
	s->drain.running = s->drain.pulsing = s->backoff.measuring = s->full = false;
	s->backoff.at_us = f->now_us;
	recall_forget(&s->recall);
	path_settle(&s->path);
	sampler_begin(&s->sampler, f->now_us);
	cycle_enter(&s->cycle, f, CC_STATE_LEGACY);
	output(s, p, f, 0);
}

static inline enum cc_reason flow_reason(const struct flow *s, const struct synctcp_params *p)
{
	if (s->contested)
		return p->coexist == SYNCTCP_FAIR ? CC_REASON_COMPETING : CC_REASON_YIELDING;
	if (s->backoff.restraint_us || loss_heavy(&s->loss, p))
		return CC_REASON_LOSS;
	return roughness_us(&s->path.roughness) > p->th_emptied / 2 ? CC_REASON_ROUGH_PATH : CC_REASON_NONE;
}

static inline void flow_report(const struct flow *s, struct cc_report *report)
{
	const struct path *m = &s->path;

	*report = (struct cc_report){
		.srtt_us = m->sampled ? m->smooth_us : 0,
		.brtt_us = m->sampled ? m->floor_us : 0,
		.qd_us = cc_excess(m->smooth_us, m->floor_us),
		.state = s->cycle.state,
		.forward = s->sampler.by_option,
		.timestamps = s->sampler.by_timestamps,
	};
}

#endif
