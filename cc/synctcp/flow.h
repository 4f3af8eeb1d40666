/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The default profile: the cycle on a rate, and on a model of the path.
 *
 *   evidence   what does this ACK prove?              ../evidence.h, sample.h
 *   model      what is the path, whose is the queue?  model.h
 *   cycle      what rate follows?                     steps.h, legacy.h, backoff.h, regain.h, doubt.h
 *   output     what pacing and window carry it?       output.h
 *
 * A wrong belief must be cheap, and must be tested. So each reduction is an
 * experiment, and when the delay or the loss takes no notice, the rate comes back.
 */
#ifndef CC_SYNCTCP_FLOW_H
#define CC_SYNCTCP_FLOW_H

#include "model.h"
#include "output.h"
#include "steps.h"

/* A pause is longer than the gaps of a slow flow, and than a server's usual thought. */
#define FLOW_PAUSE_US (150 * MS)
/* The flow starts again from this much of its window. */
#define FLOW_RESTART_PERCENT 60
/* The longer it is, the more the path may have changed: the window halves for each of these. */
#define FLOW_STALE_US (4 * CC_US_PER_S)
/* A conversation is sampled this often, for the floor and for those who watch. */
#define FLOW_CONVERSATION_US CC_US_PER_S
/* What a timeout leaves of the rate. It is mostly a stall, and the window restarts anyway. */
#define FLOW_TIMEOUT_PERCENT 64

static inline void flow_init(struct flow *s, const struct synctcp_params *p, struct cc_flow *f)
{
	*s = (struct flow){ .wnd = segments_of(f->cwnd) };
	/* Without a handshake, as after TCP_REPAIR, there is no RTT yet. */
	path_init(&s->path, f->min_rtt_us ?: MS);
	sampler_begin(&s->sampler, f->now_us - p->t_sample);
	s->sampler.sample.latest_us = s->path.floor_us;
	s->sampler.sample.sent_at_us = s->backoff.at_us = f->now_us;
	scout_init(&s->sampler.scout, f->now_us);
	meter_restart(&s->meter, &s->path, f, &s->sampler.sample);
	output(s, p, f, 0);
}

/* In Legacy the window grows with each ACK. Returns false if it has not been put to the test (RFC 7661). */
static inline bool flow_grow_wnd(struct flow *s, const struct synctcp_params *p,
				 const struct cc_flow *f, u32 acked)
{
	/* In restraint the window may count in a longer RTT than the present one. */
	if ((u64)flow_wnd(s) * s->path.standing_us >= 2ULL * f->max_in_flight * flow_rtt_us(s))
		return false;
	if (s->regime == REGIME_START && legacy_start_grows(s, p))
		s->wnd = cc_min(s->wnd + segments_of(acked), MAX_SEGMENTS);
	else if (s->regime != REGIME_START &&
		 !time_is_before(s->sampler.sample.sent_at_us, s->backoff.at_us))
		s->wnd = cubic_increase(&s->cubic, s->wnd, acked, s->path.base_us);
	if (s->regime == REGIME_CONTESTED)
		s->wnd = cc_min(s->wnd, legacy_most_wnd(s, p));
	return true;
}

static inline bool flow_sample(struct flow *s, const struct synctcp_params *p,
			       const struct cc_flow *f, const struct cc_ack *ack)
{
	return sampler_add(&s->sampler, p, f, ack);
}

/*
 * Whether the ACK is only a turn in a conversation: one segment, with no other sent or waiting,
 * and nothing to mend. That tests neither the link nor the window, so most are passed over.
 */
static inline bool flow_converses(const struct flow *s, const struct cc_flow *f,
				  const struct cc_ack *ack)
{
	return f->limit == CC_LIMIT_APPLICATION && !f->in_flight && ack->acked <= 1 && !ack->lost &&
	       !ack->marked && f->phase == CC_PHASE_OPEN && f->cwnd >= f->initial_cwnd &&
	       f->now_us - s->sampler.began_at_us < FLOW_CONVERSATION_US;
}

/* Most ACKs only add to the sample. */
static inline void flow_on_ack(struct flow *s, const struct synctcp_params *p, struct cc_flow *f,
			       const struct cc_ack *ack)
{
	struct scout *scout = &s->sampler.scout;
	bool scouted = scout_end_burst(scout, f, ack->acked);
	bool sampled = CC_APART(flow_sample)(s, p, f, ack);
	bool grown = s->regime != REGIME_CYCLE && CC_APART(flow_grow_wnd)(s, p, f, ack->acked);
	/* In restraint the window goes by what is in flight. So does the one that a timeout leaves. */
	bool changed = drain_end_pulse(&s->drain, f->now_us) || scouted || grown ||
		       s->regime == REGIME_RESTRAINED || f->phase == CC_PHASE_TIMEOUT ||
		       s->backoff.silent;

	s->backoff.acked = cc_min(s->backoff.acked + ack->acked, CC_MAX_CWND);
	s->backoff.silent = false;
	if (sampled || ack->lost || ack->marked)
		CC_APART(backoff_heed)(s, p, f, ack);
	if (sampled) {
		CC_APART(model_add)(s, p, f, ack);
		if (scout->phase == SCOUT_BACK)
			CC_APART(regain_hear_scout)(s, p, f);
		CC_APART(step)(s, p, f);
		if (p->scout)
			CC_APART(regain_send_scout)(s, p, f);
		sampler_begin(&s->sampler, f->now_us);
	}
	if (changed || f->events)
		CC_APART(output)(s, p, f, ack->acked);
}

/* Losses and marks are heeded on their ACKs. A run of timeouts with no ACK between is one cut. */
static inline void flow_on_congestion(struct flow *s, struct cc_flow *f, enum cc_cause cause)
{
	if (f->phase == CC_PHASE_OPEN)
		s->backoff.undo = 0;
	if (cause != CC_CAUSE_TIMEOUT)
		return;
	f->events |= CC_EVENT_TIMEOUT;
	scout_stop(&s->sampler.scout);
	if (s->backoff.silent)
		return;
	s->backoff.silent = true;
	s->backoff.undo = s->backoff.undo ?: flow_rate(s);
	if (s->regime == REGIME_CYCLE) {
		flow_set_rate(s, percent(s->rate, FLOW_TIMEOUT_PERCENT));
	} else if (s->regime == REGIME_START) {
		s->backoff.from = s->backoff.undo;
		restraint_begin(s);
		flow_cut_wnd(s, CUBIC_CUT);
		flow_set_rate(s, flow_rate(s));
	} else {
		flow_cut_wnd(s, CUBIC_CUT);
	}
}

static inline void flow_on_undo(struct flow *s, const struct synctcp_params *p, struct cc_flow *f)
{
	if (s->backoff.undo) {
		if (s->regime == REGIME_RESTRAINED && !s->backoff.proven) {
			flow_probe_from(s, f, s->backoff.undo);
		} else if (s->regime == REGIME_CYCLE) {
			s->rate = cc_max(s->rate, s->backoff.undo);
			/* The queue that comes back would pass for a rival's. */
			drain_stop(&s->drain);
		} else {
			s->wnd = cc_clamp(segments_in(s->backoff.undo, flow_rtt_us(s)), s->wnd,
					  MAX_SEGMENTS);
		}
		s->backoff.undo = 0;
		s->backoff.measuring = false;
		f->events |= CC_EVENT_UNDO;
	}
	s->loss.debt = 0;
	f->phase = CC_PHASE_OPEN;
	output(s, p, f, 0);
}

/* Others may have come or gone, so a flow starts again, from less than it had. */
static inline void flow_on_restart(struct flow *s, const struct synctcp_params *p,
				   struct cc_flow *f, u32 idle_us)
{
	/* The wait for a timeout is no pause. */
	if (f->phase == CC_PHASE_TIMEOUT ||
	    idle_us < FLOW_PAUSE_US + s->path.floor_us + time_for(4, output_pace(s, p)))
		return;
	if (s->regime == REGIME_CYCLE) {
		s->wnd = segments_of(cc_max(wnd_for(s->rate, s->path.floor_us), f->initial_cwnd));
		s->regime = REGIME_START;
	}
	if (s->cycle.state != CC_STATE_LEGACY)
		cycle_enter(&s->cycle, f, CC_STATE_LEGACY);
	s->wnd =
		cc_max(percent(s->wnd, FLOW_RESTART_PERCENT) >> cc_min(idle_us / FLOW_STALE_US, 31),
		       cc_min(segments_of(f->initial_cwnd), s->wnd));
	drain_stop(&s->drain);
	scout_stop(&s->sampler.scout);
	s->backoff.measuring = s->full = false;
	s->paused_us = 0;
	s->backoff.at_us = f->now_us;
	recall_forget(&s->recall);
	path_settle(&s->path, s->path.floor_us);
	sampler_begin(&s->sampler, f->now_us);
	output(s, p, f, 0);
}

static inline enum cc_reason flow_reason(const struct flow *s, const struct synctcp_params *p)
{
	if (s->regime == REGIME_CONTESTED)
		return p->coexist == SYNCTCP_FAIR ? CC_REASON_COMPETING : CC_REASON_YIELDING;
	if (s->regime == REGIME_RESTRAINED || loss_heavy(&s->loss, p))
		return CC_REASON_LOSS;
	if (flow_tracks(s, p) ||
	    roughness_us(&s->path.roughness) + s->path.swing.height_us > p->th_emptied / 2)
		return CC_REASON_ROUGH_PATH;
	return CC_REASON_NONE;
}

static inline void flow_report(const struct flow *s, const struct synctcp_params *p,
			       struct cc_report *report)
{
	const struct path *m = &s->path;

	*report = (struct cc_report){
		.srtt_us = path_sampled(m) ? m->smooth_us : 0,
		.brtt_us = path_sampled(m) ? m->floor_us : 0,
		.qd_us = cc_excess(m->smooth_us, m->floor_us),
		.state = s->cycle.state,
		.reason = (u8)flow_reason(s, p),
		.forward = s->sampler.by_option,
		.timestamps = s->sampler.by_timestamps,
	};
}

#endif
