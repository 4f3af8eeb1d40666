/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Evidence, gathered: the ACKs of one T_sample become one sample of the delay.
 *
 * A queue delays every segment, while delayed and bunched ACKs spare some, so
 * the sample is the least. Where the peer's clock shows a queue on the way back,
 * that is taken out: it is not ours, and sending less would not shorten it.
 */
#ifndef CC_SYNCTCP_SAMPLE_H
#define CC_SYNCTCP_SAMPLE_H

#include "../timestamps.h"
#include "scout.h"

/* A timestamp's tick, and the error of oneway.h's clock, look like this much queue. */
#define SAMPLE_BACK_DOUBT_US 2300U

struct sample {
	u32 delay_us; /* the least RTT, without the queue on the way back */
	u32 most_us; /* the longest RTT, with it */
	u32 elapsed_us; /* since the sample before */

	/* Of the latest ACK that had an RTT. */
	u32 latest_us; /* its delay */
	u32 jump_us; /* how much more that is than the one before */
	u32 back_us; /* its queue on the way back */
	u32 sent_at_us; /* when the segment that it covers left */
};

/* How much of its delay may be the way back's all the same. */
static inline u32 sample_doubt_us(const struct sample *x)
{
	return x->back_us ? SAMPLE_BACK_DOUBT_US : 0;
}

struct sampler {
	struct sample sample; /* whole only once sampler_add() has said so */
	struct scout scout; /* its queue is no sample */
	u32 began_at_us;
	bool by_option, by_timestamps; /* where the forward delay is from, if there is one */
	struct timestamps clock;
};

static inline void sampler_begin(struct sampler *s, u32 now_us)
{
	s->sample.delay_us = NO_DELAY;
	s->sample.most_us = 0;
	s->began_at_us = now_us;
}

static inline u32 sampler_back_us(struct sampler *s, const struct synctcp_params *p,
				  const struct cc_flow *f, const struct cc_ack *ack)
{
	struct cc_ack timed = *ack;

	s->by_option = ack->has_forward;
	if (!ack->has_forward && ack->has_timestamp && p->timestamps)
		timestamps_on_ack(&s->clock, f->now_us, &timed);
	s->by_timestamps = timed.has_forward && !s->by_option;
	if (!timed.has_forward)
		return 0;
	return cc_excess(ack->rtt_us,
			 sum(timed.forward_qd_us, f->min_rtt_us + SAMPLE_BACK_DOUBT_US));
}

/* Returns whether this ACK completes a sample. */
static inline bool sampler_add(struct sampler *s, const struct synctcp_params *p,
			       const struct cc_flow *f, const struct cc_ack *ack)
{
	struct sample *x = &s->sample;

	/* A whole recovery may go by without an RTT, and later losses must be heard. */
	x->sent_at_us = f->now_us - (ack->rtt_us ?: x->latest_us + x->back_us);
	if (!ack->rtt_us || scout_add(&s->scout, f->now_us, ack->rtt_us, x->latest_us + x->back_us))
		return false;
	x->back_us = sampler_back_us(s, p, f, ack);
	x->jump_us = cc_excess(ack->rtt_us - x->back_us, x->latest_us);
	x->latest_us = ack->rtt_us - x->back_us;
	x->delay_us = p->min_filter ? cc_min(x->delay_us, x->latest_us) : x->latest_us;
	x->most_us = cc_max(x->most_us, ack->rtt_us);
	x->elapsed_us = cc_min(f->now_us - s->began_at_us, CYCLE_MAX_ELAPSED_US);
	return x->elapsed_us >= p->t_sample;
}

#endif
