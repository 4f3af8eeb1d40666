/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The bodies of the tcp_congestion_ops callbacks, shared by the BPF programs
 * and the module: read the socket, call the algorithm, write the socket.
 *
 * Before this file, include an algorithm and supply
 *
 *   CC_ALGORITHM            its name
 *   CC_BITFIELD(ptr, name)  the value of a bit field of a kernel type
 *   CC_WRITE(field, value)  a store that other CPUs may read without the lock
 *
 * and the kernel's types and constants, with tcp_sk(), inet_csk() and
 * inet_csk_ca(). Each callback returns the events that it caused.
 */
#ifndef CC_LINUX_H
#define CC_LINUX_H

#include "cc.h"

#define CC_PASTE(algorithm, name) algorithm##_##name
#define CC_EXPAND(algorithm, name) CC_PASTE(algorithm, name)
#define CC_OWN(name) CC_EXPAND(CC_ALGORITHM, name)

typedef struct CC_ALGORITHM cc_state_t;
typedef struct CC_OWN(params) cc_params_t;

_Static_assert(sizeof(cc_state_t) <= CC_STATE_SIZE, "the state must fit in icsk_ca_priv");

/* A segment a second: a rate of zero would mean no pacing at all. */
#define CC_MIN_PACING_BPS 1500U

static inline enum cc_phase cc_tcp_phase(struct sock *sk)
{
	switch (CC_BITFIELD(inet_csk(sk), icsk_ca_state)) {
	case TCP_CA_CWR:
		return CC_PHASE_CWR;
	case TCP_CA_Recovery:
		return CC_PHASE_RECOVERY;
	case TCP_CA_Loss:
		return CC_PHASE_TIMEOUT;
	default:
		return CC_PHASE_OPEN;
	}
}

/* 0 if the socket is not paced. */
static inline u64 cc_tcp_pacing_Bps(const struct sock *sk)
{
	return sk->sk_pacing_rate == ~0UL ? 0 : sk->sk_pacing_rate;
}

static inline enum cc_limit cc_tcp_limit(struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	u32 chrono = CC_BITFIELD(tp, chrono_type);

	if (chrono == TCP_CHRONO_SNDBUF_LIMITED)
		return CC_LIMIT_SEND_BUFFER;
	if (tp->write_seq == tp->snd_nxt) {
		/* A blocked writer wakes when a third of the buffer is free. */
		if (sk->sk_wmem_queued >=
		    sk->sk_sndbuf - (sk->sk_sndbuf >> 2) - (sk->sk_sndbuf >> 3))
			return CC_LIMIT_SEND_BUFFER;
		return CC_LIMIT_APPLICATION;
	}
	if (chrono == TCP_CHRONO_RWND_LIMITED)
		return CC_LIMIT_RECEIVER;
	if (tp->snd_cwnd >= tp->snd_cwnd_clamp || cc_tcp_pacing_Bps(sk) >= sk->sk_max_pacing_rate)
		return CC_LIMIT_APPLICATION;
	return CC_LIMIT_NETWORK;
}

/* The handshake calls cong_control() and set_state() before init(). */
static inline bool cc_tcp_ready(struct sock *sk)
{
	return CC_BITFIELD(inet_csk(sk), icsk_ca_initialized);
}

static inline void cc_tcp_read(struct sock *sk, struct cc_flow *f)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	*f = (struct cc_flow){
		.pacing_Bps = sk->sk_pacing_rate,
		.cwnd = cc_min(tp->snd_cwnd, CC_MAX_CWND),
		.ssthresh = tp->snd_ssthresh,
		.now_us = (u32)tp->tcp_mstamp,
		.mss = tp->mss_cache,
		.srtt_us = cc_min(tp->srtt_us >> 3, CC_MAX_RTT_US),
		.prior_cwnd = cc_min(tp->prior_cwnd, CC_MAX_CWND),
		.in_flight = tp->packets_out - tp->sacked_out - tp->lost_out + tp->retrans_out,
		.max_in_flight = tp->max_packets_out,
		.delivered = tp->delivered,
		.phase = cc_tcp_phase(sk),
	};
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
	return f->events;
}

static inline u32 cc_tcp_init(struct sock *sk, const cc_params_t *p)
{
	cc_state_t *s = inet_csk_ca(sk);
	struct cc_flow f;

	/* A socket that disconnected and connects again keeps its old state. */
	*s = (cc_state_t){};
	cc_tcp_read(sk, &f);
	CC_OWN(init)(s, p, &f);
	if (CC_OWN(paced) && sk->sk_pacing_status == SK_PACING_NONE)
		CC_WRITE(sk->sk_pacing_status, SK_PACING_NEEDED);
	return cc_tcp_write(sk, &f);
}

/* Leaves the next algorithm unpaced, unless the application set a rate. */
static inline void cc_tcp_release(struct sock *sk)
{
	if (CC_OWN(paced) && sk->sk_pacing_status == SK_PACING_NEEDED &&
	    sk->sk_max_pacing_rate == ~0UL)
		CC_WRITE(sk->sk_pacing_status, SK_PACING_NONE);
}

/* The caller may add the forward delay before it passes *ack on. */
static inline void cc_tcp_read_ack(const struct rate_sample *rs, struct cc_ack *ack)
{
	bool has_rate = rs->delivered > 0 && rs->interval_us > 0;

	*ack = (struct cc_ack){
		.rtt_us = rs->rtt_us < 0 ? 0 : cc_clamp((u32)rs->rtt_us, 1, CC_MAX_RTT_US),
		.acked = rs->acked_sacked,
		.lost = rs->losses > 0 ? (u32)rs->losses : 0,
		.prior_delivered = rs->prior_delivered,
		.rate_segments = has_rate ? (u32)rs->delivered : 0,
		.rate_interval_us = has_rate ? (u32)rs->interval_us : 0,
	};
}

static inline u32 cc_tcp_on_ack(struct sock *sk, const cc_params_t *p, const struct cc_ack *ack)
{
	cc_state_t *kept = inet_csk_ca(sk);
	struct cc_flow f;
	cc_state_t s;

	if (!cc_tcp_ready(sk))
		return 0;
	cc_tcp_read(sk, &f);
	f.limit = cc_tcp_limit(sk);
	/* On a copy: a CC_APART function cannot be given a pointer into the socket. */
	s = *kept;
	CC_OWN(on_ack)(&s, p, &f, ack);
	*kept = s;
	return cc_tcp_write(sk, &f);
}

/* ssthresh() is not told the cause; set_state() follows it, and is. */
static inline u32 cc_tcp_ssthresh(struct sock *sk)
{
	return tcp_sk(sk)->snd_ssthresh;
}

static inline u32 cc_tcp_set_state(struct sock *sk, const cc_params_t *p, u8 state)
{
	enum cc_cause cause = CC_CAUSE_LOSS;
	struct cc_flow f;

	if (state < TCP_CA_CWR || !cc_tcp_ready(sk))
		return 0;
	if (state == TCP_CA_Loss)
		cause = CC_CAUSE_TIMEOUT;
	/* CWR also follows a tail loss probe, and a drop in this host's qdisc. */
	else if (state == TCP_CA_CWR && tcp_sk(sk)->delivered_ce)
		cause = CC_CAUSE_ECN;
	cc_tcp_read(sk, &f);
	CC_OWN(on_congestion)(inet_csk_ca(sk), p, &f, cause);
	return cc_tcp_write(sk, &f);
}

/* undo_cwnd() calls this, then returns tcp_sk(sk)->snd_cwnd. */
static inline u32 cc_tcp_undo(struct sock *sk, const cc_params_t *p)
{
	struct cc_flow f;

	if (!cc_tcp_ready(sk))
		return 0;
	cc_tcp_read(sk, &f);
	CC_OWN(on_undo)(inet_csk_ca(sk), p, &f);
	return cc_tcp_write(sk, &f);
}

/* For CA_EVENT_TX_START, which a retransmission after a timeout raises too. */
static inline u32 cc_tcp_tx_start(struct sock *sk, const cc_params_t *p)
{
	struct cc_flow f;

	if (!cc_tcp_ready(sk) || cc_tcp_phase(sk) != CC_PHASE_OPEN)
		return 0;
	cc_tcp_read(sk, &f);
	CC_OWN(on_restart)(inet_csk_ca(sk), p, &f);
	return cc_tcp_write(sk, &f);
}

static inline void cc_tcp_report(struct sock *sk, struct cc_report *report)
{
	CC_OWN(report)(inet_csk_ca(sk), report);
}

#endif
