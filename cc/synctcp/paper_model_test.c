// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The paper profile against a model of sections IV and V-C in floating point,
 * in seconds and segments, which shares no code or constant with it.
 */
#include <math.h>

#include "../test/synctcp_script.h"

struct model {
	enum {
		PROBING,
		WAITING,
		EMPTYING
	} state;
	double cwnd, srtt, brtt, brtt_epoch, lambda, t;
};

static void model_reduce(struct model *m, double most_beta)
{
	m->lambda = m->brtt_epoch - m->brtt > 0.002 ? m->lambda + 1 : 1.25;
	if (m->lambda > 20) {
		m->brtt = m->brtt_epoch;
		m->lambda = 1.25;
	}
	m->cwnd *= fmax(0.125, fmin(most_beta, 1 - m->lambda * (m->srtt - m->brtt) / m->srtt));
	m->brtt_epoch = INFINITY;
	m->state = EMPTYING;
	m->t = 0;
}

static void model_sample(struct model *m, double rtt)
{
	double qd;

	m->srtt = 0.9 * m->srtt + 0.1 * rtt;
	m->brtt = fmin(m->brtt, rtt);
	m->brtt_epoch = fmin(m->brtt_epoch, rtt);
	m->t += 0.01;
	qd = m->srtt - m->brtt;

	if (m->state == PROBING && qd > 0.012) {
		m->state = WAITING;
		m->t = 0;
	} else if (m->state == PROBING) {
		m->cwnd += 0.1 * fmax((1 + m->t + pow(m->t, 4) / 32) * (0.012 - qd) / 0.012, 1);
	} else if (m->state == WAITING && m->t > 0.499) {
		model_reduce(m, 0.95);
	} else if (m->state == EMPTYING && m->t > 0.499) {
		m->state = PROBING;
		m->t = 0;
	}
}

struct link {
	double rtt, pipe; /* without a queue */
	double cross_queue; /* that somebody else keeps, so that lambda has work */
	u32 loss_at; /* a sample of the cycle */
};

/* In whole microseconds, with the same noise for both. */
static u32 link_rtt_us(const struct link *l, double cwnd, u32 i)
{
	return (fmax(1, cwnd / l->pipe) * l->rtt + l->cross_queue) * 1e6 + i * 7919 % 500;
}

/* Each returns the samples from the start of Probing to the next. */
static u32 model_cycle(struct model *m, const struct link *l)
{
	u32 i = 0;

	for (bool reduced = false; !reduced || m->state != PROBING; i++) {
		model_sample(m, link_rtt_us(l, m->cwnd, i) / 1e6);
		if (i == l->loss_at)
			model_reduce(m, 0.875);
		reduced |= m->state == EMPTYING;
	}
	return i;
}

static u32 core_cycle(const struct link *l)
{
	u32 i = 0;

	for (bool reduced = false; !reduced || s->cycle.state != CC_STATE_PROBING; i++) {
		sample(link_rtt_us(l, wnd(), i));
		if (i == l->loss_at)
			lose(1);
		reduced |= s->cycle.state == CC_STATE_EMPTYING;
	}
	return i;
}

/* The model starts each cycle from the core's state, so that rounding does not add up. */
TEST(each_cycle_agrees_with_the_model)
{
	u32 deeper = 0;

	for (int run = 0; run < 50; run++) {
		struct link l = { .rtt = random_between(50, 300) / 1e3,
				  .pipe = random_between(300, 5000) };

		use_paper();
		start_probing(l.pipe, lround(l.rtt * 1e6));
		for (int cycle = 0; cycle < 12; cycle++) {
			struct model m = { .cwnd = wnd(),
					   .srtt = s->srtt_us / 1e6,
					   .brtt = s->brtt_us / 1e6,
					   .brtt_epoch = s->brtt_epoch_us / 1e6,
					   .lambda = paper_lambda(s, &p) / 1e3 };
			u32 want;

			l.cross_queue = cycle % 6 >= 3 ? 0.005 : 0;
			l.loss_at = random_between(0, 3) ? ~0U : random_between(0, 40);
			want = model_cycle(&m, &l);
			CHECK_NEAR(core_cycle(&l), want, 2 + want / 50);
			CHECK_NEAR(wnd() / m.cwnd, 1, 0.005);
			CHECK_EQ(paper_lambda(s, &p), m.lambda * 1000);
			CHECK_NEAR(s->brtt_us, m.brtt * 1e6, 1);
			deeper += m.lambda > 2;
		}
	}
	CHECK_RANGE(deeper, 100, 500);
}
