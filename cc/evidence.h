/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Evidence: what an ACK, or a change of the stack's state, proves about the link.
 *
 * Often less than it seems to. The peer may have held the ACK back, the
 * application may have set the pace, and a "timeout" may be a smaller MTU. Every
 * algorithm sees TCP through this file, and can believe what it is given.
 *
 * It reads the kernel's types: see linux.h for what the includer supplies.
 */
#ifndef CC_EVIDENCE_H
#define CC_EVIDENCE_H

#include "cc.h"

/* An RTT this near the least holds no wait and no queue, whatever else is in doubt. */
#define CC_PROMPT_US 1000U

/* The stack's counters as of the latest ACK, and what they cannot say. */
struct cc_evidence {
	u32 snd_una;
	u32 lost;
	u32 acked_at_us;
	u16 initial_cwnd;
	u8 delivered_ce;
	bool resending; /* in TCP_CA_Loss, but not for congestion */
};

static inline u32 cc_tcp_in_flight(const struct tcp_sock *tp)
{
	return tp->packets_out - tp->sacked_out - tp->lost_out + tp->retrans_out;
}

/* ~0 before the first sample. */
static inline u32 cc_tcp_min_rtt_us(const struct tcp_sock *tp)
{
	return tp->rtt_min.s[0].v;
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
	/* Less than a segment may be waiting for more, by Nagle's rule or a cork. */
	if (tp->write_seq - tp->snd_nxt < tp->mss_cache) {
		/* A blocked writer wakes when a third of the buffer is free. */
		if (sk->sk_wmem_queued >=
		    sk->sk_sndbuf - (sk->sk_sndbuf >> 2) - (sk->sk_sndbuf >> 3))
			return CC_LIMIT_SEND_BUFFER;
		return CC_LIMIT_APPLICATION;
	}
	/* The stack forgets the receiver's limit whenever pacing holds a segment. */
	if (chrono == TCP_CHRONO_RWND_LIMITED ||
	    tp->snd_nxt - tp->snd_una + tp->mss_cache > tp->snd_wnd)
		return CC_LIMIT_RECEIVER;
	if (tp->snd_cwnd >= tp->snd_cwnd_clamp || cc_tcp_pacing_Bps(sk) >= sk->sk_max_pacing_rate)
		return CC_LIMIT_APPLICATION;
	return CC_LIMIT_NETWORK;
}

static inline void cc_evidence_init(struct cc_evidence *e, const struct tcp_sock *tp)
{
	/* In mid-transfer the window is another algorithm's, and after a lost SYN it is 1. */
	bool routes = !tp->data_segs_out && tp->snd_cwnd > 1;

	*e = (struct cc_evidence){
		.snd_una = tp->snd_una,
		.lost = tp->lost,
		.acked_at_us = (u32)tp->tcp_mstamp,
		.initial_cwnd = (u16)(routes ? cc_min(tp->snd_cwnd, 0xffff) : CC_INIT_CWND),
		.delivered_ce = (u8)tp->delivered_ce,
	};
}

static inline enum cc_phase cc_evidence_phase(const struct cc_evidence *e, struct sock *sk)
{
	switch (CC_BITFIELD(inet_csk(sk), icsk_ca_state)) {
	case TCP_CA_CWR:
		return CC_PHASE_CWR;
	case TCP_CA_Recovery:
		return CC_PHASE_RECOVERY;
	case TCP_CA_Loss:
		return e->resending ? CC_PHASE_OPEN : CC_PHASE_TIMEOUT;
	default:
		return CC_PHASE_OPEN;
	}
}

/* The RTT of an ACK, or 0 if something other than the path may have made it. */
static inline u32 cc_evidence_rtt_us(const struct cc_evidence *e, struct sock *sk,
				     const struct rate_sample *rs, bool backlogged)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	u32 rtt_us = cc_clamp((u32)rs->rtt_us, 1, CC_MAX_RTT_US);
	u32 bytes = tp->snd_una - e->snd_una;

	/* A queue that TCP_REPAIR restored has no true times of sending. */
	if (rs->rtt_us < 0 || !rs->prior_mstamp)
		return 0;
	/* That of a retransmission is from timestamps: whole milliseconds, maybe another segment's. */
	if (rs->is_retrans || (CC_BITFIELD(inet_csk(sk), icsk_ca_state) >= TCP_CA_Recovery &&
			       !(rtt_us % CC_US_PER_MS)))
		return 0;
	/*
	 * With less than two full segments the peer waits for more, or for a reply
	 * to ride on. In a stream the second follows; in a conversation it does not.
	 */
	if (bytes && bytes < (backlogged ? 1 : 2) * tp->mss_cache &&
	    cc_excess(rtt_us, cc_tcp_min_rtt_us(tp)) > CC_PROMPT_US)
		return 0;
	return rtt_us;
}

/*
 * Losses are read from the socket's count, since the rate sample misses those
 * that RACK's timer marks. MPTCP never sets is_app_limited, so the socket's
 * present state counts too.
 */
static inline void cc_evidence_of_ack(struct cc_evidence *e, struct sock *sk,
				      const struct rate_sample *rs, struct cc_ack *ack)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	enum cc_limit limit = cc_tcp_limit(sk);
	bool backlogged = limit == CC_LIMIT_NETWORK;
	bool sack = CC_BITFIELD(tp, rx_opt.sack_ok);
	/* Without SACK each RTT of a recovery finds one more of the losses that began it. */
	bool old = !sack && tp->snd_una != e->snd_una &&
		   CC_BITFIELD(inet_csk(sk), icsk_ca_state) == TCP_CA_Recovery;

	*ack = (struct cc_ack){
		.rtt_us = cc_evidence_rtt_us(e, sk, rs, backlogged),
		.acked = cc_min(rs->acked_sacked, CC_MAX_CWND),
		.lost = e->resending || old ? 0 : cc_min(tp->lost - e->lost, CC_MAX_CWND),
		.timestamp = tp->rx_opt.rcv_tsval,
		.has_timestamp = CC_BITFIELD(tp, rx_opt.saw_tstamp),
		.uncounted = !sack,
		.marked = (u8)tp->delivered_ce != e->delivered_ce,
		.limited = rs->is_app_limited || !backlogged,
		.limit = limit,
	};
	e->snd_una = tp->snd_una;
	e->lost = tp->lost;
	e->acked_at_us = (u32)tp->tcp_mstamp;
	e->delivered_ce = (u8)tp->delivered_ce;
}

/* Whether the state that the stack is about to enter means congestion, and which kind. */
static inline bool cc_evidence_of_state(struct cc_evidence *e, const struct tcp_sock *tp, u8 state,
					enum cc_cause *cause)
{
	if (e->resending)
		e->lost = tp->lost;
	/*
	 * A smaller path MTU and Fast Open's fallback resend everything too, but only
	 * a timeout cuts the window. One into a closed window is the receiver's doing.
	 */
	e->resending = state == TCP_CA_Loss &&
		       (tp->snd_cwnd != cc_tcp_in_flight(tp) + 1 || !tp->snd_wnd);
	*cause = CC_CAUSE_LOSS;
	if (state == TCP_CA_Loss) {
		/* The stack presumes that the whole flight is lost. That is no measurement. */
		e->lost = tp->lost;
		*cause = CC_CAUSE_TIMEOUT;
	} else if (state == TCP_CA_CWR && (u8)tp->delivered_ce != e->delivered_ce) {
		*cause = CC_CAUSE_ECN;
	} else if (state == TCP_CA_CWR) {
		/* A tail loss probe's repair, or a drop in this host's qdisc. The stack counts neither. */
		e->lost--;
	}
	return state >= TCP_CA_CWR && !e->resending;
}

/* Whether an undo concerns congestion that the algorithm was told of. */
static inline bool cc_evidence_of_undo(struct cc_evidence *e, const struct tcp_sock *tp)
{
	e->lost = tp->lost;
	return !e->resending;
}

/* How long the flow has been idle. No time is counted twice. */
static inline u32 cc_evidence_of_pause(struct cc_evidence *e, u32 now_us)
{
	u32 idle_us = now_us - e->acked_at_us;

	e->acked_at_us = now_us;
	return idle_us;
}

#endif
