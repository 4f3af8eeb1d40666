/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Guards on measurement. An RTT holds more than propagation and our queue:
 * receivers delay ACKs, Wi-Fi and cable release them in bunches, radio links
 * jitter, and the way back may have a queue of its own.
 */
#ifndef CC_SYNCTCP_FILTER_H
#define CC_SYNCTCP_FILTER_H

#include "synctcp_state.h"

/* Two pairs, less half a segment so that uneven ACKs do not make it three. */
#define SYNCTCP_SAMPLE_SEGMENTS (7 * SYNCTCP_ONE / 2)
/* Noise is averaged over about this many samples. */
#define SYNCTCP_NOISE_SAMPLES 32U
/* Unused slack fades over this many T_wait: slowly, beside a cycle. */
#define SYNCTCP_SLACK_FADE 10U
/* The longest queue on the way back that a one-way flow rides out. */
#define SYNCTCP_MAX_FORWARD_SLACK_US CC_US_PER_S

/*
 * Takes in the RTT of one ACK. With a forward delay, it is replaced by the RTT
 * that the ACK would have had on an idle way back.
 *
 * Guard min_filter. A queue delays every segment, while noise spares some, so
 * the least RTT in T_sample is the better sample.
 */
static inline void synctcp_filter_rtt(struct synctcp *s, const struct synctcp_params *p,
				      const struct cc_ack *ack)
{
	u32 rtt_us = ack->rtt_us;
	u32 forward_us = ack->has_forward ? cc_min(ack->forward_qd_us, rtt_us - 1) : 0;

	s->most_us = cc_max(s->most_us, rtt_us);
	s->path_us = cc_min(s->path_us, rtt_us - forward_us);
	s->forward = ack->has_forward;
	if (ack->has_forward)
		rtt_us = s->path_us + forward_us;
	s->least_us = p->min_filter ? cc_min(s->least_us, rtt_us) : rtt_us;
}

/*
 * Segments leave in pairs, and the second queues behind the first. On a slow
 * link that would look like noise, and most to the fastest flow, which would
 * then ignore most of the queue. So there a least RTT is that of two pairs.
 */
static inline u32 synctcp_sample_us(const struct synctcp *s, const struct synctcp_params *p)
{
	if (!p->min_filter || synctcp_noisy(s, p))
		return p->t_sample;
	return cc_clamp(cc_scale(SYNCTCP_SAMPLE_SEGMENTS, synctcp_loop_us(s), s->wnd), p->t_sample,
			p->t_win);
}

/*
 * What a sample proves of the base RTT. A minimum of minima would be one lucky
 * segment's, which the others never match; so under min_filter it takes two
 * samples in a row, or the average.
 */
static inline u32 synctcp_base_evidence_us(const struct synctcp *s, const struct synctcp_params *p,
					   u32 rtt_us)
{
	if (!p->min_filter)
		return rtt_us;
	return cc_min(s->srtt_us, cc_max(rtt_us, s->rtt_us) + synctcp_margin_us(s, p));
}

/*
 * Guard noise_margin. On a cellular link the delay swings by more than Th_qd
 * whatever we send, and a flow that believed it would never grow. Noise is the
 * change per T_sample, which our own slow sawtooth hardly adds to. One step
 * counts for little, so that a new route or a drain is not taken for noise.
 */
static inline void synctcp_measure_noise(struct synctcp *s, const struct synctcp_params *p,
					 u32 rtt_us, u32 elapsed_us)
{
	u32 step_us = s->rtt_us ? cc_distance(rtt_us, s->rtt_us) : 0;

	step_us = cc_min(step_us, cc_min(4 * s->noise_us + p->th_emptied, 3 * p->th_qd));
	step_us = cc_min(cc_scale(step_us, p->t_sample, elapsed_us), 0xffff);
	s->noise_us = (s->noise_us * (SYNCTCP_NOISE_SAMPLES - 1) + step_us) / SYNCTCP_NOISE_SAMPLES;
	if (!p->noise_margin)
		s->noise_us = 0;
}

/*
 * Guard ack_slack. While ACKs are held up, a flow that its window rules falls
 * silent, and then sends a burst. So the window also covers the longest recent
 * hold-up, and the pacing rate decides what is sent.
 */
static inline void synctcp_measure_slack(struct synctcp *s, const struct synctcp_params *p,
					 u32 elapsed_us)
{
	u32 slack_us = synctcp_least_slack_us(s, p);

	if (slack_us) {
		u32 late_us = cc_excess(s->most_us, s->rtt_us);
		u32 faded_us = cc_scale(s->slack_us, elapsed_us, SYNCTCP_SLACK_FADE * p->t_wait);

		if (s->forward)
			late_us = cc_min(late_us + p->t_sample, SYNCTCP_MAX_FORWARD_SLACK_US);
		else
			late_us = cc_min(late_us, p->t_win);
		slack_us = cc_max(cc_max(slack_us, late_us), cc_excess(s->slack_us, faded_us));
	}
	synctcp_set_slack(s, p, slack_us);
}

#endif
