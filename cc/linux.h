/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The bodies of the tcp_congestion_ops callbacks, shared by the BPF programs,
 * the module and the simulator: read the socket, call the algorithm, write the
 * socket. Each returns the events that it caused.
 *
 * Before this file, include an algorithm and supply
 *
 *   CC_ALGORITHM            its name
 *   CC_BITFIELD(ptr, name)  the value of a bit field of a kernel type
 *   CC_WRITE(field, value)  a store that other CPUs may read without the lock
 *   cc_tcp_idle_restart()   net.ipv4.tcp_slow_start_after_idle
 *   cc_tcp_least_burst()    net.ipv4.tcp_min_tso_segs
 *   cc_tcp_extra()          with CC_EXTRA: the socket's extra state, or NULL
 *
 * and the kernel's types and constants, with tcp_sk(), inet_csk() and
 * inet_csk_ca().
 */
#ifndef CC_LINUX_H
#define CC_LINUX_H

#include "evidence.h"

#define CC_PASTE(algorithm, name) algorithm##_##name
#define CC_EXPAND(algorithm, name) CC_PASTE(algorithm, name)
#define CC_OWN(name) CC_EXPAND(CC_ALGORITHM, name)

typedef struct CC_ALGORITHM cc_state_t;
typedef struct CC_OWN(params) cc_params_t;

/* In icsk_ca_priv. */
struct cc_socket {
	struct cc_evidence evidence;
	cc_state_t state;
	bool unpaired;
};

_Static_assert(sizeof(cc_state_t) <= CC_STATE_SIZE, "the state must fit in icsk_ca_priv");

/* The first arguments of a call of the algorithm. */
#ifdef CC_EXTRA
_Static_assert(sizeof(CC_EXTRA) <= CC_EXTRA_SIZE, "the extra state must fit in its storage");
#define CC_STATE(sk, state) state, cc_tcp_extra(sk)
#else
#define CC_STATE(sk, state) state
#endif

/*
 * Calls the algorithm on a copy of its state. The BPF verifier lets no CC_APART
 * function point into the socket, and no instruction point there only sometimes.
 */
#define CC_CALL(name, sk, ...) \
	do { \
		cc_state_t copy = cc_socket(sk)->state; \
\
		CC_OWN(name)(CC_STATE(sk, &copy), __VA_ARGS__); \
		cc_socket(sk)->state = copy; \
	} while (0)

/* A segment a second: a rate of zero would mean no pacing at all. */
#define CC_MIN_PACING_BPS 1500U

static inline struct cc_socket *cc_socket(struct sock *sk)
{
	return inet_csk_ca(sk);
}

/* The handshake calls cong_control() and set_state() before init(). */
static inline bool cc_tcp_ready(struct sock *sk)
{
	return CC_BITFIELD(inet_csk(sk), icsk_ca_initialized);
}

static inline void cc_tcp_read(struct sock *sk, struct cc_flow *f)
{
	const struct cc_evidence *e = &cc_socket(sk)->evidence;
	const struct tcp_sock *tp = tcp_sk(sk);

	/* One by one: an initializer would hold them all on BPF's small stack first. */
	f->pacing_Bps = sk->sk_pacing_rate;
	f->cwnd = cc_min(tp->snd_cwnd, CC_MAX_CWND);
	f->ssthresh = tp->snd_ssthresh;
	f->unpaired = cc_socket(sk)->unpaired;
	f->events = 0;
	f->now_us = (u32)tp->tcp_mstamp;
	f->mss = tp->mss_cache;
	f->srtt_us = cc_min(tp->srtt_us >> 3, CC_MAX_RTT_US);
	f->min_rtt_us = cc_min(f->srtt_us, cc_tcp_min_rtt_us(tp));
	f->initial_cwnd = e->initial_cwnd;
	f->in_flight = cc_tcp_in_flight(tp);
	f->max_in_flight = tp->max_packets_out;
	f->delivered = tp->delivered;
	f->phase = cc_evidence_phase(e, sk);
	f->limit = CC_LIMIT_NETWORK;
}

/* With cong_control() the stack leaves the socket's caps to us. */
static inline u32 cc_tcp_write(struct sock *sk, const struct cc_flow *f)
{
	struct tcp_sock *tp = tcp_sk(sk);
	u64 rate = f->pacing_Bps > CC_MIN_PACING_BPS ? f->pacing_Bps : CC_MIN_PACING_BPS;
	u64 max_rate = sk->sk_max_pacing_rate;

	CC_WRITE(tp->snd_cwnd, cc_max(cc_min(f->cwnd, cc_min(tp->snd_cwnd_clamp, CC_MAX_CWND)), 1));
	CC_WRITE(tp->snd_ssthresh, f->ssthresh);
	CC_WRITE(sk->sk_pacing_rate, rate < max_rate ? rate : max_rate);
	cc_socket(sk)->unpaired = f->unpaired;
	return f->events;
}

static inline u32 cc_tcp_init(struct sock *sk, const cc_params_t *p)
{
	struct cc_socket *c = cc_socket(sk);
	struct cc_flow f;

	/* A socket that disconnected and connects again keeps its old state. */
	*c = (struct cc_socket){};
	cc_evidence_init(&c->evidence, tcp_sk(sk));
	cc_tcp_read(sk, &f);
	CC_CALL(init, sk, p, &f);
	if (CC_OWN(paced) && sk->sk_pacing_status == SK_PACING_NONE)
		CC_WRITE(sk->sk_pacing_status, SK_PACING_NEEDED);
	return cc_tcp_write(sk, &f);
}

/*
 * Where pacing rules, the window is only a loose bound. The next algorithm would
 * send all of it, so it gets what our rate puts in flight. It is left unpaced,
 * unless the application set a rate.
 */
static inline void cc_tcp_release(struct sock *sk)
{
	u64 pacing_Bps = cc_tcp_pacing_Bps(sk);
	struct tcp_sock *tp = tcp_sk(sk);
	struct cc_flow f;

	if (!CC_OWN(paced))
		return;
	if (cc_tcp_ready(sk) && pacing_Bps) {
		cc_tcp_read(sk, &f);
		f.cwnd = cc_clamp(cc_scale((u32)div64_u64(pacing_Bps, cc_max(f.mss, 1)),
					   f.min_rtt_us, CC_US_PER_S),
				  f.initial_cwnd, f.cwnd);
		CC_WRITE(tp->snd_cwnd, f.cwnd);
		if (f.ssthresh < CC_NO_SSTHRESH)
			CC_WRITE(tp->snd_ssthresh, cc_clamp(f.cwnd, CC_MIN_CWND, f.ssthresh));
	}
	if (sk->sk_pacing_status == SK_PACING_NEEDED && sk->sk_max_pacing_rate == ~0UL)
		CC_WRITE(sk->sk_pacing_status, SK_PACING_NONE);
}

/* The caller may add the forward delay before it passes *ack on. */
static inline void cc_tcp_read_ack(struct sock *sk, const struct rate_sample *rs,
				   struct cc_ack *ack)
{
	cc_evidence_of_ack(&cc_socket(sk)->evidence, sk, rs, ack);
}

static inline u32 cc_tcp_on_ack(struct sock *sk, const cc_params_t *p, const struct cc_ack *ack)
{
	struct cc_flow f;

	if (!cc_tcp_ready(sk))
		return 0;
	cc_tcp_read(sk, &f);
	f.limit = ack->limit;
	CC_CALL(on_ack, sk, p, &f, ack);
	return cc_tcp_write(sk, &f);
}

/* ssthresh() is not told the cause; set_state() follows it, and is. */
static inline u32 cc_tcp_ssthresh(struct sock *sk)
{
	return tcp_sk(sk)->snd_ssthresh;
}

static inline u32 cc_tcp_set_state(struct sock *sk, const cc_params_t *p, u8 state)
{
	struct cc_socket *c = cc_socket(sk);
	const struct tcp_sock *tp = tcp_sk(sk);
	enum cc_cause cause;
	struct cc_flow f;

	if (!cc_tcp_ready(sk))
		return 0;
	cc_tcp_read(sk, &f);
	if (cc_evidence_of_state(&c->evidence, tp, state, &cause))
		CC_CALL(on_congestion, sk, p, &f, cause);
	else if (c->evidence.resending && !tp->snd_wnd)
		f.cwnd = cc_max(f.cwnd, tp->prior_cwnd); /* the stack has cut it all the same */
	else
		return 0;
	return cc_tcp_write(sk, &f);
}

/* undo_cwnd() calls this, then returns tcp_sk(sk)->snd_cwnd. */
static inline u32 cc_tcp_undo(struct sock *sk, const cc_params_t *p)
{
	struct cc_socket *c = cc_socket(sk);
	struct cc_flow f;

	if (!cc_tcp_ready(sk) || !cc_evidence_of_undo(&c->evidence, tcp_sk(sk)))
		return 0;
	cc_tcp_read(sk, &f);
	CC_CALL(on_undo, sk, p, &f);
	return cc_tcp_write(sk, &f);
}

/* For CA_EVENT_TX_START: the stack is about to send, with nothing in flight. */
static inline u32 cc_tcp_tx_start(struct sock *sk, const cc_params_t *p)
{
	struct cc_socket *c = cc_socket(sk);
	const struct tcp_sock *tp = tcp_sk(sk);
	struct cc_flow f;

	/* With packets out it is a retransmission after a timeout. */
	if (!cc_tcp_ready(sk) || tp->packets_out)
		return 0;
	/* If we were chosen during the handshake, the route's initcwnd came after init(). */
	if (!tp->data_segs_out)
		return cc_tcp_init(sk, p);
	if (!cc_tcp_idle_restart(sk))
		return 0;
	cc_tcp_read(sk, &f);
	CC_CALL(on_restart, sk, p, &f, cc_evidence_of_pause(&c->evidence, f.now_us));
	return cc_tcp_write(sk, &f);
}

/* The stack asks this before it sends, and makes a burst of a millisecond if that is more. */
static inline u32 cc_tcp_min_tso_segs(struct sock *sk)
{
	return cc_socket(sk)->unpaired ? 1 : cc_tcp_least_burst(sk);
}

/* It reads only the socket, so a caller without the lock gets stale figures at worst. */
static inline void cc_tcp_report(struct sock *sk, struct cc_report *report)
{
	CC_OWN(report)(&cc_socket(sk)->state, report);
}

#endif
