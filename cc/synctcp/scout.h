/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Is the link full? A scout is a few milliseconds of extra data, sent at once. Its
 * queue stays on a full link, and drains as fast as there is room on any other.
 *
 *         full            room           shared
 *       .------           .
 *       |                 |\             .------
 *     --'               --' \----      --'
 *
 * That takes one RTT and no long queue, and needs no belief about the floor. The
 * height tells the link's rate too, and so whether the flow has it alone. Only then
 * does the answer count: the largest of several flows would take all of the room.
 * Times here are those of sending.
 */
#ifndef CC_SYNCTCP_SCOUT_H
#define CC_SYNCTCP_SCOUT_H

#include "units.h"

/* It is worth this much of Th_qd at the flow's pace. Less, where it could cost others a loss. */
#define SCOUT_WORTH_PERCENT 80
#define SCOUT_WARY_PERCENT 30
/* At least two ACKs' worth, unless that is too long a queue. A switch may drop a larger burst. */
#define SCOUT_LEAST_SEGMENTS 4
#define SCOUT_MOST_US (50 * MS)
#define SCOUT_MOST_SEGMENTS 512
/* It leaves at so many times the pace, and has left within this much of its worth. */
#define SCOUT_PACES 32
#define SCOUT_LEFT_PERCENT 60
/* A lower queue is a wire's noise. */
#define SCOUT_SEEN_US 800U
/* Its queue has gone at this much of its top. After so many times its worth, it has stayed. */
#define SCOUT_GONE_PERCENT 40
#define SCOUT_LOOKS 4
/* So much room is more than a rival's cut leaves. */
#define SCOUT_AMPLE_ROOM 60
/* Alone, the height shows the same room as the fall, within this. */
#define SCOUT_ALONE_ROOM 30
/* But a fall is seen an ACK late. That takes this much of the square of the room off it. */
#define SCOUT_LATE_PERCENT 150
/* Flows that start together are all below their best, and a rival is small, until about now. */
#define SCOUT_FIRST_US (8 * CC_US_PER_S)
/* The next may leave after this time. Each doubt doubles a longer one. */
#define SCOUT_REST_US (250 * MS)
#define SCOUT_DOUBT_US (500 * MS)
#define SCOUT_MAX_DOUBTS 5U
/* A link that is seen to be shared counts for more than a queue that is not seen at all. */
#define SCOUT_SHARED_DOUBTS 2

enum scout_phase {
	SCOUT_HOME,
	SCOUT_LEAVING,
	SCOUT_OUT,
	SCOUT_BACK, /* with an answer that has not been acted on */
};

struct scout {
	u32 at_us; /* when the latest began */
	u16 worth_us;
	u16 top_us, top_after_us; /* of its queue */
	u8 room; /* what the fall of its queue showed, in hundredths of the pace */
	u8 phase : 2; /* enum scout_phase */
	u8 doubts : 3; /* that the flow is alone */
};

/* A flow must first be seen to be alone. */
static inline void scout_init(struct scout *c, u32 now_us)
{
	*c = (struct scout){ .at_us = now_us, .doubts = 1 };
}

static inline u32 scout_segments(const struct scout *c, const struct synctcp_params *p, u32 pace,
				 bool deep)
{
	u32 worth_us = OF_TH_QD(p, deep || !c->doubts ? SCOUT_WORTH_PERCENT : SCOUT_WARY_PERCENT);

	return cc_clamp(wnd_for(pace, cc_min(worth_us, SCOUT_MOST_US)), SCOUT_LEAST_SEGMENTS,
			SCOUT_MOST_SEGMENTS);
}

static inline u32 scout_look_us(const struct scout *c)
{
	return SCOUT_LOOKS * c->worth_us;
}

static inline bool scout_rested(const struct scout *c, u32 now_us, u32 least_us)
{
	u32 rest_us = c->doubts ? SCOUT_DOUBT_US << c->doubts : least_us;

	return c->phase == SCOUT_HOME &&
	       now_us - c->at_us >= (c->worth_us ? rest_us : SCOUT_FIRST_US);
}

/* The window bounds it, whenever the stack sends. One segment more was due anyway. */
static inline void scout_begin(struct scout *c, struct cc_flow *f, u32 segments, u32 pace)
{
	c->at_us = f->now_us;
	c->worth_us = (u16)time_for(segments, pace);
	c->top_us = c->top_after_us = 0;
	c->phase = SCOUT_LEAVING;
	f->cwnd = f->in_flight + segments + 1;
}

/* Returns whether the burst ends with this ACK. */
static inline bool scout_end_burst(struct scout *c, const struct cc_flow *f, u32 acked)
{
	if (c->phase != SCOUT_LEAVING ||
	    (f->in_flight + acked < f->cwnd && f->now_us - c->at_us <= c->worth_us))
		return false;
	c->phase = SCOUT_OUT;
	return true;
}

/* The window must not slow what follows it, or its queue would fall on a full link too. */
static inline u32 scout_spare(const struct scout *c, u32 now_us, u32 pace)
{
	if (c->phase != SCOUT_OUT || now_us - c->at_us >= scout_look_us(c))
		return 0;
	return wnd_for(pace, c->worth_us) + 1;
}

static inline void scout_stop(struct scout *c)
{
	c->phase = SCOUT_HOME;
}

static inline void scout_return(struct scout *c, u32 room)
{
	c->phase = SCOUT_BACK;
	c->room = (u8)cc_min(room, 0xff);
}

/*
 * Returns the room that counts: none until as many answers have spoken for the flow's
 * being alone as against. To a bold flow ample room counts whoever shares the link.
 */
static inline u32 scout_hear(struct scout *c, bool bold)
{
	u32 most = cc_excess(cc_scale(100, c->worth_us, c->top_us), 100);
	u32 late = percent(cc_scale(c->room, c->room, 100), SCOUT_LATE_PERCENT);
	u32 room = cc_min(c->room, most), doubts = c->doubts;
	bool ample = bold && room >= SCOUT_AMPLE_ROOM;
	bool shared = !ample && most > c->room + late + SCOUT_ALONE_ROOM;

	scout_stop(c);
	if (c->top_us <= SCOUT_SEEN_US || shared) {
		doubts += c->top_us <= SCOUT_SEEN_US ? 1 : SCOUT_SHARED_DOUBTS;
		c->doubts = (u8)cc_min(doubts, SCOUT_MAX_DOUBTS);
		return 0;
	}
	c->doubts = (u8)cc_excess(doubts, 1);
	return ample || !doubts ? room : 0;
}

/* Takes an ACK's RTT, and the latest that had no scout in it. Returns whether this one has. */
static inline bool scout_add(struct scout *c, u32 now_us, u32 rtt_us, u32 before_us)
{
	u32 after_us = now_us - c->at_us - rtt_us, height_us;

	if (c->phase != SCOUT_OUT || now_us - c->at_us < rtt_us)
		return false;
	height_us = cc_min(cc_excess(rtt_us, before_us), 0xffff);
	if (after_us > scout_look_us(c)) {
		scout_return(c, 0);
	} else if (height_us >= c->top_us) {
		if (!c->top_us || after_us < percent(c->worth_us, SCOUT_LEFT_PERCENT)) {
			c->top_us = (u16)height_us;
			c->top_after_us = (u16)cc_min(after_us, 0xffff);
		}
	} else if (c->top_us > SCOUT_SEEN_US &&
		   height_us <= percent(c->top_us, SCOUT_GONE_PERCENT)) {
		/* In that time the link sent the fall, and what came at the pace in the rest of it. */
		u32 fall_us = c->top_us - height_us;

		scout_return(c, cc_scale(100, fall_us,
					 cc_excess(after_us, c->top_after_us + fall_us)));
	}
	return c->phase == SCOUT_OUT;
}

#endif
