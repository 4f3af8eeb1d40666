// SPDX-License-Identifier: MIT OR GPL-2.0-only
//go:build ignore

/* The estimator of forward delay, against paths whose queues and clocks are known. */
#include <math.h>

#include "test/check.h"

#include "oneway.h"

#define MS 1000
#define STEP_S 0.002
#define BASE_RTT_US (40 * MS)

/* A queue's delay in microseconds at a time in seconds. */
typedef double queue(double t);

static double idle(double t)
{
	return 0 * t;
}

/* Sync-TCP's own: empty for a fifth of each cycle. */
static double cycling(double t)
{
	return fmax(fmod(t, 2.7) / 2.7 - 0.2, 0) * 16 * MS;
}

static double swinging(double t)
{
	return 30 * MS * (1 - cos(t * M_PI / 2));
}

/* A loss-based flow's, which never empties again. */
static double standing(double t)
{
	return fmin(t * 200 * MS, 30 * MS + fmod(t, 7.3) * 8 * MS);
}

/* Already there when the flow begins, and never the same twice. */
static double restless(double t)
{
	return 40 * MS + 15 * MS * sin(t * 1.7) + 12 * MS * sin(t * 0.31) + 5 * MS * sin(t * 9);
}

/* Reno on a fast, long path: it grows no faster than a clock may drift. */
static double creeping(double t)
{
	return fmax(t - 20, 0) * 400;
}

struct path {
	queue *forward, *reverse;
	double drift; /* us/s */
	double drift_from_s;
	u32 start_us, offset_us;

	struct oneway o;
	double t;
	u32 least_rtt_us;
	/* Of the latest run(). */
	double worst_error_us, trusted;
};

enum stamps {
	HONEST,
	NONE,
	RANDOM,
	FROZEN,
	EVERY_TENTH,
};

static void run(struct path *p, double seconds, enum stamps stamps)
{
	u32 steps = (u32)(seconds / STEP_S), trusted = 0;

	p->worst_error_us = 0;
	for (u32 n = 0; n < steps; n++, p->t += STEP_S) {
		u32 forward_us = (u32)p->forward(p->t) + random_between(0, 200);
		u32 reverse_us = (u32)p->reverse(p->t) + random_between(0, 200);
		u32 now_us = p->start_us + (u32)(u64)(p->t * 1e6);
		u32 stamp_us = now_us - BASE_RTT_US / 2 - reverse_us + p->offset_us +
			       (u32)(s64)(p->drift * fmax(p->t - p->drift_from_s, 0));
		struct cc_ack ack = { .rtt_us = BASE_RTT_US + forward_us + reverse_us };

		if (stamps == RANDOM || stamps == FROZEN)
			stamp_us = stamps == RANDOM ? random_between(0, ~0U) : 7;
		if (stamps != NONE && (stamps != EVERY_TENTH || n % 10 == 0))
			oneway_on_stamp(&p->o, now_us, ack.rtt_us, stamp_us);
		oneway_on_ack(&p->o, now_us, &ack);

		p->least_rtt_us = cc_min(p->least_rtt_us ?: ack.rtt_us, ack.rtt_us);
		if (!ack.has_forward)
			continue;
		trusted++;
		CHECK_RANGE(ack.forward_qd_us, 0, ack.rtt_us - p->least_rtt_us);
		p->worst_error_us =
			fmax(p->worst_error_us, fabs((double)ack.forward_qd_us - forward_us));
	}
	p->trusted = (double)trusted / steps;
}

/* Ten minutes at each drift, with random clocks of which one or both wrap. */
static void check_accuracy(queue *forward, queue *reverse, double error_us)
{
	for (int drift = -500; drift <= 500; drift += 250) {
		struct path p = { .forward = forward, .reverse = reverse, .drift = drift };

		p.start_us = -random_between(0, 600000000);
		p.offset_us = drift % 500 ? 1U << 31 : random_between(0, ~0U);
		run(&p, 20, HONEST);
		CHECK_EQ(p.trusted, 1);
		run(&p, 600, HONEST);
		CHECK_EQ(p.trusted, 1);
		CHECK_RANGE(p.worst_error_us, 0, error_us);
	}
}

TEST(follows_its_own_queue_on_a_quiet_way_back)
{
	check_accuracy(cycling, idle, 500);
}

TEST(ignores_a_swinging_way_back)
{
	check_accuracy(cycling, swinging, 500);
}

TEST(ignores_a_standing_queue_on_the_way_back)
{
	check_accuracy(cycling, standing, 500);
}

TEST(keeps_seeing_a_forward_queue_that_never_empties)
{
	check_accuracy(standing, idle, 500);
}

TEST(tells_a_creeping_queue_from_drift)
{
	check_accuracy(creeping, idle, 500);
}

TEST(keeps_a_standing_forward_queue_apart_from_a_swing)
{
	check_accuracy(standing, swinging, 2500);
}

/* At a new low of the RTT the bound hides the forward queue, so not every ACK is right. */
TEST(needs_no_empty_way_back_at_the_start)
{
	struct path p = { .forward = cycling, .reverse = restless, .drift = 500 };

	run(&p, 240, HONEST);
	for (int i = 0; i < 6; i++) {
		run(&p, 60, HONEST);
		CHECK_RANGE(p.worst_error_us, 0, 3 * MS);
		CHECK_NEAR(p.o.rate, 524, 20);
	}
}

TEST(errs_by_two_periods_of_drift_while_it_learns)
{
	for (int drift = -500; drift <= 500; drift += 500) {
		struct path p = { .forward = cycling, .reverse = standing, .drift = drift };

		run(&p, 20, HONEST);
		CHECK_RANGE(p.worst_error_us, 0, 500 + abs(drift) * 6.4);
	}
}

TEST(runs_on_while_neither_queue_empties)
{
	struct path p = { .forward = cycling, .reverse = standing, .drift = -500 };

	run(&p, 60, HONEST);
	p.forward = restless;
	run(&p, 120, HONEST);
	CHECK_RANGE(p.worst_error_us, 0, 1 * MS);
}

TEST(follows_a_drift_that_changes)
{
	struct path p = {
		.forward = cycling, .reverse = standing, .drift = 500, .drift_from_s = 60
	};

	run(&p, 150, HONEST);
	CHECK_RANGE(p.worst_error_us, 0, 3500);
	run(&p, 60, HONEST);
	CHECK_RANGE(p.worst_error_us, 0, 700);
}

TEST(bridges_acks_without_a_stamp)
{
	struct path p = { .forward = cycling, .reverse = swinging };

	run(&p, 30, EVERY_TENTH);
	CHECK_EQ(p.trusted, 1);
	CHECK_RANGE(p.worst_error_us, 0, 1500);
}

TEST(withdraws_a_second_after_the_last_stamp_and_returns_with_the_next)
{
	struct path p = { .forward = cycling, .reverse = swinging, .drift = 500 };

	run(&p, 5, NONE);
	CHECK_EQ(p.trusted, 0);
	run(&p, 5, HONEST);
	run(&p, 1, NONE);
	/* Past a whole wrap of the clock, the last stamp must not look recent. */
	run(&p, 4400, NONE);
	CHECK_EQ(p.trusted, 0);
	run(&p, 5, HONEST);
	CHECK_EQ(p.trusted, 1);
}

TEST(withdraws_on_nonsense_and_returns_after_a_period_of_sense)
{
	for (enum stamps fault = RANDOM; fault <= FROZEN; fault++) {
		struct path p = { .forward = cycling, .reverse = swinging };

		run(&p, 10, HONEST);
		run(&p, 60, fault);
		CHECK_EQ(p.trusted, 0);
		run(&p, 3, HONEST);
		CHECK_EQ(p.trusted, 0);
		run(&p, 10, HONEST);
		run(&p, 10, HONEST);
		CHECK_EQ(p.trusted, 1);
		CHECK_RANGE(p.worst_error_us, 0, 1 * MS);
	}
}

TEST(gives_up_on_a_clock_that_is_one_percent_off)
{
	for (int drift = -10000; drift <= 10000; drift += 20000) {
		struct path p = { .forward = cycling, .reverse = idle, .drift = drift };

		run(&p, 60, HONEST);
		run(&p, 300, HONEST);
		CHECK_EQ(p.trusted, 0);
	}
}

TEST(any_input_stays_within_the_rtt)
{
	struct oneway o = {};
	u32 now_us = 0, offset_us = 0, trusted = 0;

	for (int n = 0; n < 1000000; n++) {
		struct cc_ack ack = { .rtt_us = random_between(0, CC_MAX_RTT_US) };

		if (n % 1000 == 0)
			o = (struct oneway){};
		now_us += random_between(0, ~0U) >> random_between(n % 100 ? 10 : 0, 31);
		offset_us += random_between(0, 4000) - 2000;
		oneway_on_stamp(&o, now_us, ack.rtt_us, now_us - ack.rtt_us / 2 + offset_us);
		oneway_on_ack(&o, now_us, &ack);
		trusted += ack.has_forward;
		CHECK_RANGE(ack.forward_qd_us, 0, cc_excess(ack.rtt_us, o.least_rtt_us));
		CHECK_RANGE(o.rate, -(double)ONEWAY_MAX_RATE, ONEWAY_MAX_RATE);
	}
	CHECK(trusted > 500000);
}
