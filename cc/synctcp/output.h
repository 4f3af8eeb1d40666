/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The last stage: the pacing rate and the window that carry the flow's rate.
 *
 * Pacing rules. It slows as the queue grows, as a window would, but a delay that
 * is not a queue costs it little. The window is the bound for when ACKs stop: it
 * covers the floor, a short queue, and the recent hold-ups of the ACKs.
 */
#ifndef CC_SYNCTCP_OUTPUT_H
#define CC_SYNCTCP_OUTPUT_H

#include "state.h"

/* Room for the queue at a signal. */
#define OUTPUT_QUEUE_PERCENT 71
/* Whatever the pace, the stack may send 64 KiB at once: half as much for each 512 us of RTT. */
#define OUTPUT_BURST_BYTES 65536U
#define OUTPUT_BURST_SHIFT 9
/* To that it adds BURST_US of the pace. In restraint a little more, and a pair, may go at once. */
#define OUTPUT_RESTRAINED_BURST_US 1500U
/* Beside a rival the window rules, and pacing only sizes the bursts. */
#define OUTPUT_RIVAL_PERCENT 200
/* In restraint pacing rules, since a burst would overflow the buffer. */
#define OUTPUT_RESTRAINED_PERCENT 96
/* There a short hold-up may be the buffer itself: at most this much of an RTT is covered. */
#define OUTPUT_HOLD_UP_PERCENT 16

/* 4 Gbit/s: from here on the stack's largest bursts need a timer every 130 us. */
#define OUTPUT_BYPASS_BPS 500000000U
/* An RTT below this has no queue in it, and no distance. */
#define OUTPUT_BYPASS_RTT_US 250U
/* Ten such bursts keep a host busy. More costs processor time. */
#define OUTPUT_BYPASS_SEGMENTS 450U

static inline u32 output_pace(const struct flow *s, const struct synctcp_params *p)
{
	const struct path *m = &s->path;

	if (s->regime == REGIME_START)
		return start_pace(m, p, flow_wnd(s), s->rate);
	if (s->cycle.state == CC_STATE_LEGACY)
		return percent(flow_rate(s), s->regime == REGIME_CONTESTED ?
						     OUTPUT_RIVAL_PERCENT :
						     OUTPUT_RESTRAINED_PERCENT);
	if (s->drain.pulsing)
		return percent(s->rate, DRAIN_PULSE_PERCENT);
	/* In Emptying the samples still show the queue that has been dealt with. */
	return s->cycle.state == CC_STATE_EMPTYING ? s->rate :
						     path_pace_of(m, s->rate, path_queue_us(m));
}

static inline u32 output_burst(const struct cc_flow *f)
{
	return cc_scale(OUTPUT_BURST_BYTES >> cc_min(f->min_rtt_us >> OUTPUT_BURST_SHIFT, 31), 1,
			f->mss);
}

/* The gap between bunched or thinned ACKs. A lapse makes one too, but leaves the mean hold-up short. */
static inline u32 output_gap_us(const struct flow *s, const struct synctcp_params *p)
{
	u32 usual_us = p->t_sample + time_for(2, s->rate);

	return cc_min(cc_excess(s->sampler.sample.elapsed_us, usual_us), s->path.holdup.mean_us);
}

static inline u32 output_wnd(const struct flow *s, const struct synctcp_params *p,
			     const struct cc_flow *f)
{
	const struct path *m = &s->path;
	/* On an unsteady link, whatever the window covers becomes queue at the next lapse. */
	bool tight = flow_tracks(s, p);
	u32 cover_us = cc_max(m->floor_us + (tight ? 0 : OF_TH_QD(p, OUTPUT_QUEUE_PERCENT)),
			      s->drain.running ? s->drain.top_us : 0);
	/* Under heavy loss a late ACK is a full buffer, and there may be no sample to say so. */
	bool slack = p->ack_slack && !loss_heavy(&s->loss, p);
	u32 hold_up_us = slack ? holdup_cover_us(&m->holdup) : 0;

	if (s->regime == REGIME_RESTRAINED && slack) {
		if (hold_up_us <= p->th_qd)
			hold_up_us =
				cc_min(hold_up_us, percent(m->floor_us, OUTPUT_HOLD_UP_PERCENT));
		return cc_max(flow_wnd(s),
			      cc_scale(flow_wnd(s), m->standing_us + hold_up_us, flow_rtt_us(s)));
	}
	if (s->cycle.state == CC_STATE_LEGACY)
		return flow_wnd(s);
	if (tight)
		hold_up_us = cc_min(hold_up_us, cc_max(m->holdup.back_us, output_gap_us(s, p)));
	/* A burst of our own looks like a hold-up, and covering it would make the next one larger. */
	cover_us += cc_excess(m->margin_us + hold_up_us, time_for(output_burst(f), s->rate));
	return wnd_for(s->rate, cover_us) + SPARE_SEGMENTS;
}

/* The stack's least burst, a pair, is a queue in itself on a slow link, and fills a small buffer. */
static inline bool output_unpaired(const struct flow *s, const struct synctcp_params *p)
{
	return p->single_segments && !s->backoff.paired &&
	       (s->regime == REGIME_CYCLE || s->regime == REGIME_RESTRAINED);
}

/*
 * On a short path the stack's bursts overflow a small buffer at any pace. Only the
 * window can split them, so there it opens by little more than an ACK has freed,
 * or by what keeps the pace while ACKs queue on the way back.
 */
static inline void output_split_bursts(const struct path *m, struct cc_flow *f, u32 pace, u32 acked)
{
	u32 time_us = cc_max(OUTPUT_RESTRAINED_BURST_US, m->holdup.back_us);
	u32 most = cc_max(wnd_for(pace, time_us) + 2, SPARE_SEGMENTS);

	if (most < output_burst(f) + wnd_for(pace, BURST_US))
		f->cwnd = cc_min(f->cwnd, sum(f->in_flight, cc_max(most, acked + 2)));
}

/*
 * Within a host or a rack, the pacing timer is what limits a fast flow. There a
 * window does its job: it is too small to hold a queue that counts, and at the
 * first sign of one, or of loss, pacing is back.
 */
static inline void output_bypass(const struct flow *s, const struct synctcp_params *p,
				 struct cc_flow *f, u32 pace)
{
	if (!p->pace_bypass || !path_sampled(&s->path) ||
	    s->path.standing_us >= OUTPUT_BYPASS_RTT_US || f->pacing_Bps < OUTPUT_BYPASS_BPS)
		return;
	f->cwnd = cc_min(f->cwnd,
			 cc_max(wnd_for(pace, 2 * s->path.floor_us), OUTPUT_BYPASS_SEGMENTS));
	f->pacing_Bps = CC_UNPACED;
}

/* After a timeout the stack has cut f->cwnd to what is in flight. It regrows as in slow start. */
static inline void output(const struct flow *s, const struct synctcp_params *p, struct cc_flow *f,
			  u32 acked)
{
	const struct scout *c = &s->sampler.scout;
	u32 pace = output_pace(s, p);

	f->pacing_Bps = cc_max(pace, RATE(1)) * (u64)f->mss >> RATE_SHIFT;
	if (c->phase == SCOUT_LEAVING) {
		f->pacing_Bps *= SCOUT_PACES;
		return;
	}
	f->cwnd = cc_clamp(output_wnd(s, p, f) + scout_spare(c, f->now_us, pace), 1,
			   f->phase == CC_PHASE_TIMEOUT ? f->cwnd + acked : CC_MAX_CWND);
	/* A stall may have lost the tail of the flight, and only a later segment can show that. */
	if (acked && f->cwnd <= f->in_flight && f->phase != CC_PHASE_TIMEOUT &&
	    path_stalled(&s->path, p, &s->sampler.sample, path_gap_us(pace)))
		f->cwnd = f->in_flight + 1;
	if (s->regime != REGIME_START)
		f->ssthresh = cc_max(f->cwnd, CC_MIN_CWND);
	f->unpaired = output_unpaired(s, p);
	if (s->regime == REGIME_RESTRAINED)
		output_split_bursts(&s->path, f, pace, acked);
	else
		output_bypass(s, p, f, pace);
}

#endif
