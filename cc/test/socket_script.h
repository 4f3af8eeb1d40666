/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* synctcp behind linux.h, on the simulator's socket, with a test in place of the stack. */
#ifndef CC_TEST_SOCKET_SCRIPT_H
#define CC_TEST_SOCKET_SCRIPT_H

#include "check.h"

#include "../../testbed/internal/sim/core/kernel.h"
#include "../synctcp/synctcp.h"
#include "profiles.h"

static bool slow_start_after_idle;

#undef cc_tcp_idle_restart
#define cc_tcp_idle_restart(sk) slow_start_after_idle
#define CC_ALGORITHM synctcp
#include "../linux.h"

#define MSS 1000U
#define RTT (50 * MS)

static struct sock sk;
static struct cc_ack ack; /* what the latest one proved */
static u32 events; /* of the latest call */

/* A socket after its handshake, before init(). Its counters are about to wrap. */
static inline void handshake(u32 cwnd)
{
	slow_start_after_idle = true;
	sk = (struct sock){
		.sk_pacing_rate = ~0UL,
		.sk_max_pacing_rate = ~0UL,
		.sk_sndbuf = 1 << 30,
		.tcp_mstamp = (1ULL << 32) - 70 * MS,
		.lost = -2U,
		.mss_cache = MSS,
		.snd_cwnd = cwnd,
		.snd_cwnd_clamp = ~0U,
		.snd_ssthresh = CC_NO_SSTHRESH,
		.snd_una = -5 * MSS,
		.snd_nxt = -5 * MSS,
		.write_seq = -5 * MSS,
		.snd_wnd = 1 << 30,
		.rx_opt.sack_ok = 1,
		.srtt_us = RTT << 3,
		.rtt_min.s[0].v = RTT,
	};
}

static inline void init(void)
{
	cc_tcp_init(&sk, &p);
	sk.icsk_ca_initialized = true;
}

/* The application writes, and the stack sends all of it. */
static inline void send(u32 bytes)
{
	u32 segments = (bytes + MSS - 1) / MSS;

	if (!cc_tcp_in_flight(&sk))
		events = cc_tcp_tx_start(&sk, &p);
	sk.write_seq = sk.snd_nxt += bytes;
	sk.packets_out += segments;
	sk.data_segs_out += segments;
	sk.max_packets_out = sk.packets_out;
}

/* The application has more than the window lets out. */
static inline void fill_window(void)
{
	send(cc_excess(sk.snd_cwnd, sk.packets_out) * MSS);
	sk.write_seq += 100 * MSS;
}

static inline void take(struct rate_sample rs)
{
	cc_tcp_read_ack(&sk, &rs, &ack);
	events = cc_tcp_on_ack(&sk, &p, &ack);
}

static inline struct rate_sample covering(u32 bytes, u32 rtt_us)
{
	u32 segments = (bytes + MSS - 1) / MSS;

	sk.tcp_mstamp += MS;
	sk.snd_una += bytes;
	sk.packets_out -= segments;
	sk.delivered += segments;
	return (struct rate_sample){ .prior_mstamp = 1,
				     .rtt_us = rtt_us,
				     .acked_sacked = segments };
}

static inline void acknowledge(u32 bytes, u32 rtt_us)
{
	take(covering(bytes, rtt_us));
}

/* Takes over a bulk sender with a window of 100. The paper profile is in Probing. */
static inline void bulk(void)
{
	handshake(100);
	sk.snd_ssthresh = 100;
	sk.data_segs_out = 1000;
	init();
	fill_window();
	acknowledge(2 * MSS, RTT);
	fill_window();
}

static inline void enter(u8 state)
{
	events = cc_tcp_set_state(&sk, &p, state);
	sk.icsk_ca_state = state;
}

static inline void mark_lost(u32 segments)
{
	sk.lost += segments;
	sk.lost_out += segments;
}

/* As tcp_enter_loss() does. */
static inline void time_out(void)
{
	if (sk.icsk_ca_state != TCP_CA_Loss)
		sk.prior_cwnd = sk.snd_cwnd;
	mark_lost(sk.packets_out - sk.lost_out);
	sk.snd_cwnd = cc_tcp_in_flight(&sk) + 1;
	enter(TCP_CA_Loss);
}

static inline void recover(void)
{
	sk.lost_out = 0;
	enter(TCP_CA_Open);
}

/* All is acknowledged, and nothing is sent for a time. */
static inline void rest(u32 idle_us)
{
	acknowledge(sk.packets_out * MSS, RTT);
	sk.write_seq = sk.snd_nxt;
	sk.tcp_mstamp += idle_us;
}

#endif
