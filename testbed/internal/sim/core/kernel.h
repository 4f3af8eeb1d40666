/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Takes the place of bpf/kernel.h in the simulator: one small structure stands
 * for the socket, with the kernel's names and meanings.
 */
#ifndef BPF_KERNEL_H
#define BPF_KERNEL_H

#include "../../../../cc/test/host.h"

#include <stddef.h>

#define __noinline static
#define CC_BITFIELD(ptr, name) ((ptr)->name)
#define CC_WRITE(field, value) ((field) = (value))

enum {
	SK_PACING_NONE,
	SK_PACING_NEEDED
};
enum {
	TCP_CA_Open,
	TCP_CA_Disorder,
	TCP_CA_CWR,
	TCP_CA_Recovery,
	TCP_CA_Loss
};
enum {
	TCP_CHRONO_RWND_LIMITED = 2,
	TCP_CHRONO_SNDBUF_LIMITED
};

/*
 * These two are Sample and Socket in socket.go. So that older builds keep
 * loading, add members only at the end of the part that both sides know.
 */
struct rate_sample {
	u64 prior_mstamp;
	s64 interval_us;
	s64 rtt_us;
	u32 prior_delivered;
	s32 delivered;
	s32 losses;
	u32 acked_sacked;
	u32 prior_in_flight;
	u32 is_app_limited;
	u32 is_ack_delayed;
	u32 is_retrans;
};

struct sock {
	u64 sk_pacing_rate;
	u64 sk_max_pacing_rate;
	u64 tcp_mstamp;
	u64 bytes_acked;
	u32 sk_pacing_status;
	s32 sk_sndbuf;
	s32 sk_wmem_queued;
	u32 icsk_ca_state;
	u32 icsk_ca_initialized;
	u32 icsk_retransmits;
	u32 icsk_rto; /* in jiffies of 4 ms, as lsndtime is */
	u32 app_limited;
	u32 chrono_type;
	u32 delivered;
	u32 delivered_ce;
	u32 lost;
	u32 lost_out;
	u32 lsndtime;
	u32 max_packets_out;
	u32 mss_cache;
	u32 packets_out;
	u32 prior_cwnd;
	u32 retrans_out;
	u32 sacked_out;
	u32 snd_cwnd;
	u32 snd_cwnd_clamp;
	u32 snd_nxt;
	u32 snd_ssthresh;
	u32 snd_una;
	u32 snd_wnd;
	u32 srtt_us;
	u32 total_retrans;
	u32 write_seq;
	struct {
		u16 saw_tstamp;
		u16 sack_ok;
		u32 rcv_tsval;
		u32 rcv_tsecr;
	} rx_opt;
	u32 has_one_way; /* the connection has the one-way delay option ... */
	u32 has_stamp; /* ... and this ACK carries it */
	u32 stamp_us;
	u32 state; /* enum cc_state, after a call that had events */
	u32 data_segs_out;
	struct {
		struct {
			u32 v;
		} s[1];
	} rtt_min;
	u32 min_tso_segs; /* after any call */

	/* The simulator knows nothing of what follows. */
	_Alignas(512) u64 icsk_ca_priv[13];
	u64 extra[64];
};

#define tcp_sock sock
#define inet_connection_sock sock
#define tcp_sk(sk) (sk)
#define inet_csk(sk) (sk)
#define cc_tcp_idle_restart(sk) true
#define cc_tcp_least_burst(sk) 2U
#define cc_tcp_extra(sk) ((CC_EXTRA *)(sk)->extra)
#define inet_csk_ca(sk) ((void *)(sk)->icsk_ca_priv)

#endif
