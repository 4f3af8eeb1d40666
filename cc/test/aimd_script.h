/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * A scripted sender for the algorithms that are built on aimd.h, and the tests
 * that hold for all of them. Before this file define ALGORITHM, its parameters
 * as p, and AIMD, the path from its state to its struct aimd.
 */
#ifndef CC_TEST_AIMD_SCRIPT_H
#define CC_TEST_AIMD_SCRIPT_H

#define MS 1000
#define PASTE(algorithm, name) algorithm##_##name
#define EXPAND(algorithm, name) PASTE(algorithm, name)
#define OWN(name) EXPAND(ALGORITHM, name)

static struct ALGORITHM s;
static struct cc_flow f;

_Static_assert(sizeof(s) <= CC_STATE_SIZE, "the state must fit in a socket");

/* Counters start just short of their wrap. */
static inline void begin(u32 cwnd, u32 ssthresh)
{
	s = (struct ALGORITHM){};
	f = (struct cc_flow){
		.cwnd = cwnd,
		.ssthresh = ssthresh,
		.now_us = -100 * MS,
		.delivered = -150,
		.mss = 1448,
		.srtt_us = 100 * MS,
		.initial_cwnd = CC_INIT_CWND,
		.in_flight = cwnd,
		.max_in_flight = cwnd,
	};
	OWN(init)(&s, &p, &f);
}

/* One ACK arrives, and the sender fills its window again. */
static inline void take(struct cc_ack ack)
{
	f.now_us += 100;
	f.delivered += ack.acked;
	f.in_flight = cc_excess(f.in_flight, ack.acked);
	OWN(on_ack)(&s, &p, &f, &ack);
	f.max_in_flight = f.in_flight = cc_max(f.in_flight, f.cwnd);
}

static inline void acks(u32 count, u32 rtt_us)
{
	while (count--)
		take((struct cc_ack){ .acked = 1, .rtt_us = rtt_us });
}

static inline void congest(enum cc_cause cause)
{
	if (cause == CC_CAUSE_TIMEOUT) {
		f.in_flight = 0;
		f.cwnd = 1;
	}
	OWN(on_congestion)(&s, &p, &f, cause);
	f.phase = cause == CC_CAUSE_TIMEOUT ? CC_PHASE_TIMEOUT :
		  cause == CC_CAUSE_ECN	    ? CC_PHASE_CWR :
					      CC_PHASE_RECOVERY;
}

static inline void idle(u32 idle_us)
{
	f.now_us += idle_us;
	OWN(on_restart)(&s, &p, &f, idle_us);
}

static inline struct cc_report report(void)
{
	struct cc_report r;

	OWN(report)(&s, &r);
	return r;
}

TEST(recovery_sends_one_segment_for_every_two_that_arrive)
{
	begin(100, 100);
	congest(CC_CAUSE_LOSS);
	CHECK_EQ(f.ssthresh, 50);
	acks(1, 100 * MS);
	CHECK_EQ(f.in_flight, 100); /* the fast retransmit went at once */
	acks(60, 100 * MS);
	CHECK_EQ(f.in_flight, 70);
	acks(60, 100 * MS);
	CHECK_EQ(f.cwnd, 50);
	/* After a burst of losses there is no burst of repairs. */
	f.in_flight = 10;
	acks(1, 100 * MS);
	CHECK_EQ(f.cwnd, 11);
}

TEST(a_window_of_data_is_reduced_once)
{
	begin(100, 100);
	congest(CC_CAUSE_ECN);
	congest(CC_CAUSE_LOSS);
	CHECK_EQ(f.cwnd, 50);
	CHECK_EQ(f.events & (CC_EVENT_REDUCE_ECN | CC_EVENT_REDUCE_LOSS), CC_EVENT_REDUCE_ECN);
}

TEST(a_timeout_leads_to_slow_start_up_to_half)
{
	begin(60, 60);
	acks(9, 100 * MS);
	congest(CC_CAUSE_TIMEOUT);
	congest(CC_CAUSE_TIMEOUT);
	CHECK_EQ(f.cwnd, 1);
	CHECK_EQ(f.ssthresh, 30);
	f.max_in_flight = 1;
	acks(29, 100 * MS);
	CHECK_EQ(f.cwnd, 30);
}

TEST(a_spurious_loss_is_undone)
{
	begin(100, 100);
	congest(CC_CAUSE_TIMEOUT);
	OWN(on_undo)(&s, &p, &f);
	CHECK_EQ(f.cwnd, 100);
}

TEST(an_unused_window_does_not_grow)
{
	begin(100, 100);
	f.limit = CC_LIMIT_APPLICATION;
	acks(1000, 100 * MS);
	CHECK_EQ(f.cwnd, 100);
}

TEST(idling_halves_the_window_for_each_timeout)
{
	begin(100, 100);
	idle(299 * MS);
	CHECK_EQ(f.cwnd, 100);
	idle(600 * MS);
	CHECK_EQ(f.cwnd, 25);
	idle(60000 * MS);
	CHECK_EQ(f.cwnd, CC_INIT_CWND);
}

TEST(any_history_keeps_the_window_in_range)
{
	for (int n = 0; n < 500000; n++) {
		u32 choice = random_between(0, 999);
		u32 rtt_us = random_between(0, CC_MAX_RTT_US) >> random_between(0, 24);

		if (n % 5000 == 0)
			begin(cc_max(CC_MAX_CWND >> random_between(0, 21), 1), CC_NO_SSTHRESH);
		if (choice < 3) {
			congest((enum cc_cause)choice);
		} else if (choice < 5) {
			OWN(on_undo)(&s, &p, &f);
		} else if (choice < 7) {
			idle(random_between(0, ~0U) >> random_between(0, 16));
		} else if (choice < 60) {
			f.phase = CC_PHASE_OPEN;
		} else {
			take((struct cc_ack){ .acked = random_between(0, f.in_flight / 4 + 1),
					      .rtt_us = rtt_us });
		}
		CHECK_RANGE(s.AIMD.wnd, 1, CC_MAX_CWND);
		CHECK(f.cwnd >= 1 && f.pacing_Bps > 0);
		CHECK_RANGE(report().qd_us, 0, CC_MAX_RTT_US);
	}
}

#endif
