/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Did the link end the start, or the path's own delay? A start that ends far too
 * early leaves a long path nearly idle, for each needless signal also ends a climb.
 * So one that overflowed nothing stays in doubt for a few drains. If the delay then proves
 * to move by itself, the start is tried again, and excuses the delay that misled it.
 */
#ifndef CC_SYNCTCP_RETRY_H
#define CC_SYNCTCP_RETRY_H

#include "state.h"

/* Each drain of our own queue, and each retry that fails, takes one doubt away. */
#define RETRY_DOUBTS 3
/* A lossy path has so many losses in a round by chance. More is an overflow, and ends the doubt. */
#define RETRY_STRAY_LOSSES 4
/* The start's trains got through at this much of the rate, so the link may have room. */
#define RETRY_CARRIED_PERCENT 130
/* Without jitter, a smaller window is probably a share of a crowded link, and alpha soon doubles it. */
#define RETRY_LEAST_SEGMENTS 20U
/* This bounds the harm of a wrong excuse. */
#define RETRY_MOST_EXCUSED_US (100 * MS)
/* No swing of the delay makes the link fall so far behind. */
#define RETRY_BEHIND_PERCENT 45
/* Up to this much of its rate, a retry may only have pushed other flows aside, and has failed. */
#define RETRY_PUSHED_PERCENT 200

static inline bool retry_runs(const struct flow *s)
{
	return s->regime == REGIME_START && s->drain.doubts && !s->rate;
}

/* The height above the floor that is no queue to a retry. */
static inline u32 retry_excused_us(const struct flow *s)
{
	const struct path *m = &s->path;
	u32 misled_us = cc_excess(cc_max(s->drain.before_us, s->drain.low_us), m->floor_us);

	if (!retry_runs(s) || meter_behind(&s->meter, RETRY_BEHIND_PERCENT))
		return 0;
	return cc_min(sum(misled_us, roughness_lift_us(&m->roughness)), RETRY_MOST_EXCUSED_US);
}

/*
 * Delay has ended a start, in which the link delivered so much. Returns the flow's rate.
 * After a pause there is no doubt: the flow had a rate to go by.
 */
static inline u32 retry_judge(struct flow *s, u32 delivered)
{
	bool failed = retry_runs(s) && delivered < percent(s->unreduced, RETRY_PUSHED_PERCENT);

	if (s->rate || (retry_runs(s) && meter_behind(&s->meter, RETRY_BEHIND_PERCENT)))
		s->drain.doubts = 0;
	else
		s->drain.doubts = failed ? s->drain.doubts - 1 : RETRY_DOUBTS;
	return failed ? cc_min(delivered, s->unreduced) : delivered;
}

/* Before a loss or a mark cuts the rate. Either may end a start, but no mark is by chance. */
static inline void retry_note_cut(struct flow *s, const struct cc_ack *ack)
{
	if (ack->marked || ack->uncounted)
		s->drain.doubts = 0;
	else if (retry_runs(s))
		s->drain.doubts--;
	else if (s->regime == REGIME_START && !s->rate)
		s->drain.doubts = RETRY_DOUBTS;
}

/* After each count of the losses that a cut answers for. */
static inline void retry_note_losses(struct flow *s)
{
	if (s->backoff.lost > RETRY_STRAY_LOSSES)
		s->drain.doubts = 0;
}

static inline void retry_note_verdict(struct flow *s, enum drain_verdict verdict)
{
	s->drain.doubts = (u8)cc_excess(s->drain.doubts, verdict != DRAIN_PATH);
}

/*
 * Once the verdict has been heard. In jitter neither that nor a reading proves much. Without it
 * any loss may be one flow's part of a crowd's overflow. An unsteady link is full at any rate.
 */
static inline bool retry_is_due(const struct flow *s, const struct synctcp_params *p,
				enum drain_verdict verdict)
{
	const struct path *m = &s->path;
	bool room = verdict == DRAIN_PATH && !s->backoff.lost && !loss_any(&s->loss) &&
		    s->meter.best > percent(s->rate, RETRY_CARRIED_PERCENT) &&
		    wnd_for(s->rate, m->base_us) >= RETRY_LEAST_SEGMENTS;

	return p->drain_test && s->drain.doubts && !s->drain.dips && !s->unsteady.for_ms &&
	       (room || roughness_jitters(&m->roughness));
}

static inline void retry_begin(struct flow *s, struct cc_flow *f)
{
	u32 rtt_us = cc_max(s->path.standing_us, s->path.floor_us);

	s->regime = REGIME_START;
	s->unreduced = cc_max(s->rate, s->unreduced);
	s->wnd = segments_of(cc_max(wnd_for(s->unreduced, rtt_us), CC_MIN_CWND));
	s->rate = s->paused_us = 0;
	s->full = false;
	cycle_enter(&s->cycle, f, CC_STATE_LEGACY);
}

#endif
