// SPDX-License-Identifier: MIT OR GPL-2.0-only
//go:build ignore

/*
 * The one-way delay option, an experimental TCP option (RFC 6994):
 *
 *   on SYN and SYN-ACK   kind 254, length 4, experiment ID
 *   on ACKs without data kind 254, length 8, experiment ID, microsecond clock
 *
 * The client offers it, the server echoes it, and the client's first stamp
 * tells the server that both arrived. So a listener keeps no state, and SYN
 * cookies work. Data segments never carry it, and keep their size and offloads.
 *
 * A path may drop what it does not know. So a SYN or SYN-ACK is repeated without
 * the option, and the stamps pause when the peer times out.
 */
#include "kernel.h"
#include "sock_ops.h"
#include "one_way_storage.h"

#define OPTION_KIND 254
#define EXPERIMENT_ID 0x5354 /* "ST"; not registered with IANA */
#define OFFER_BYTES 4
#define STAMP_BYTES 8

#define TIMEOUT_SILENCE_US 150000U /* a little under TCP's least timeout */
#define FIRST_PAUSE_US 4000000U
#define LONGEST_PAUSE_US 512000000U

struct option {
	u8 kind;
	u8 length;
	__be16 experiment;
	__be32 stamp_us;
};

static inline struct option new_option(u8 length)
{
	return (struct option){ OPTION_KIND, length, bpf_htons(EXPERIMENT_ID), 0 };
}

/* The length of our option in the segment that arrived, or a negative error. */
static inline long find_option(struct bpf_sock_ops *ops, struct option *option, u64 flags)
{
	*option = new_option(OFFER_BYTES);
	return bpf_load_hdr_opt(ops, option, sizeof(*option), flags);
}

static inline bool has_offer(struct bpf_sock_ops *ops, u64 flags)
{
	struct option option;

	return find_option(ops, &option, flags) == OFFER_BYTES;
}

/* All of a socket's programs share these flags, and none can tell who else needs one. So they stay. */
static inline void ask_for_callbacks(struct bpf_sock_ops *ops, u32 flags)
{
	bpf_sock_ops_cb_flags_set(ops, (int)(ops->bpf_sock_ops_cb_flags | flags));
}

/* NULL unless the connection has agreed on the option. */
static inline struct one_way *state_of(struct bpf_sock_ops *ops, u64 flags)
{
	struct bpf_sock *sk = ops->sk;

	return sk ? one_way_of(sk, flags) : NULL;
}

static inline struct one_way *agree(struct bpf_sock_ops *ops)
{
	struct one_way *w = state_of(ops, BPF_SK_STORAGE_GET_F_CREATE);

	if (w) {
		*w = (struct one_way){ .clock_offset_us = bpf_get_prandom_u32() };
		ask_for_callbacks(ops, BPF_SOCK_OPS_WRITE_HDR_OPT_CB_FLAG |
					       BPF_SOCK_OPS_PARSE_UNKNOWN_HDR_OPT_CB_FLAG);
	}
	return w;
}

/* A socket can disconnect, and then connect to another peer. */
static inline void on_connect(struct bpf_sock_ops *ops)
{
	struct bpf_sock *sk = ops->sk;

	if (sk)
		bpf_sk_storage_delete(&one_way_1, sk);
	ask_for_callbacks(ops, BPF_SOCK_OPS_WRITE_HDR_OPT_CB_FLAG);
}

/*
 * The stack keeps from the algorithm an old ACK, and any that finds nothing in
 * flight, as the handshake's last does. Its stamp would be taken for a later one's.
 */
static inline bool reaches_algorithm(struct bpf_sock_ops *ops)
{
	const u8 *header = ops->skb_data;
	u32 snd_una = ops->snd_una;

	if (header + TCPHDR_BYTES > ops->skb_data_end || ops->snd_nxt == snd_una)
		return false;
	return !cc_before(bpf_ntohl(*(const __be32 *)(header + TCPHDR_ACK_NUMBER)), snd_una);
}

static inline void on_segment(struct bpf_sock_ops *ops)
{
	struct option option;
	struct one_way *w;

	if (find_option(ops, &option, 0) != STAMP_BYTES)
		return;
	w = state_of(ops, 0) ?: agree(ops);
	if (w) {
		w->stamp_us = bpf_ntohl(option.stamp_us);
		w->fresh = reaches_algorithm(ops);
	}
}

static inline u32 clock_us(void)
{
	return (u32)(bpf_ktime_get_ns() / 1000);
}

/* A pause that soon follows another lasts twice as long. */
static inline void pause_stamps(struct one_way *w, u32 now_us)
{
	bool again = now_us - w->paused_at_us < 2 * w->pause_us;

	w->pause_us = again ? cc_min(2 * w->pause_us, LONGEST_PAUSE_US) : FIRST_PAUSE_US;
	w->paused_at_us = now_us;
}

/*
 * An ACK that no data called for goes bare. Data that brings nothing new after a
 * silence is the peer's timeout, and the stamps may be why our ACKs were lost.
 */
static inline bool decide_stamp(struct bpf_sock_ops *ops, struct one_way *w)
{
	bool repeated = ops->rcv_nxt == w->ack, got_data = ops->data_segs_in != w->data_segs_in;
	u32 now_us = clock_us(), silence_us = now_us - w->acked_at_us;
	bool paused = now_us - w->paused_at_us < w->pause_us;

	w->ack = ops->rcv_nxt;
	w->data_segs_in = ops->data_segs_in;
	w->acked_at_us = now_us;
	if (paused || !repeated)
		return !paused;
	if (got_data && silence_us >= TIMEOUT_SILENCE_US) {
		pause_stamps(w, now_us);
		return false;
	}
	return got_data;
}

/* Decides once for each segment, however often it is asked. */
static inline bool stamp_is_due(struct bpf_sock_ops *ops, struct one_way *w)
{
	if (!w)
		return false;
	if (w->decided_for != ops->segs_out + 1) {
		w->decided_for = ops->segs_out + 1;
		w->due = decide_stamp(ops, w);
	}
	return w->due;
}

/* The kernel shows the SYN only for the first SYN-ACK. */
static inline bool offer_is_due(struct bpf_sock_ops *ops)
{
	if (ops->skb_tcp_flags & TCPHDR_ACK)
		return has_offer(ops, BPF_LOAD_HDR_OPT_TCP_SYN);
	return !ops->total_retrans;
}

/* There is no header yet, so the segment's length is that of its data. */
static inline void reserve_option(struct bpf_sock_ops *ops)
{
	if (ops->args[0] == BPF_WRITE_HDR_TCP_CURRENT_MSS)
		return;
	if (ops->skb_tcp_flags & TCPHDR_SYN) {
		if (offer_is_due(ops))
			bpf_reserve_hdr_opt(ops, OFFER_BYTES, 0);
	} else if (!ops->skb_len && stamp_is_due(ops, state_of(ops, 0))) {
		bpf_reserve_hdr_opt(ops, STAMP_BYTES, 0);
	}
}

/* Also called when only another program reserved room, which is not ours to take. */
static inline void write_option(struct bpf_sock_ops *ops)
{
	struct option option = new_option(OFFER_BYTES);
	const u8 *header = ops->skb_data;
	struct one_way *w;

	if (ops->skb_tcp_flags & TCPHDR_SYN) {
		if (offer_is_due(ops))
			bpf_store_hdr_opt(ops, &option, OFFER_BYTES, 0);
		return;
	}
	if (header + TCPHDR_BYTES > ops->skb_data_end ||
	    ops->skb_len != (header[TCPHDR_DATA_OFFSET] >> 4) * 4U)
		return;
	w = state_of(ops, 0);
	if (!stamp_is_due(ops, w))
		return;
	option.length = STAMP_BYTES;
	option.stamp_us = bpf_htonl(clock_us() + w->clock_offset_us);
	bpf_store_hdr_opt(ops, &option, STAMP_BYTES, 0);
}

SEC("sockops") int synctcp_one_way(struct bpf_sock_ops *ops)
{
	switch (ops->op) {
	case BPF_SOCK_OPS_TCP_CONNECT_CB:
		on_connect(ops);
		break;
	case BPF_SOCK_OPS_TCP_LISTEN_CB:
		ask_for_callbacks(ops, BPF_SOCK_OPS_WRITE_HDR_OPT_CB_FLAG);
		break;
	case BPF_SOCK_OPS_ACTIVE_ESTABLISHED_CB:
		if (has_offer(ops, 0))
			agree(ops);
		break;
	case BPF_SOCK_OPS_PASSIVE_ESTABLISHED_CB:
		on_segment(ops);
		/* If the handshake's last ACK was lost, a later stamp may still come. */
		ask_for_callbacks(ops, BPF_SOCK_OPS_PARSE_UNKNOWN_HDR_OPT_CB_FLAG);
		break;
	case BPF_SOCK_OPS_PARSE_HDR_OPT_CB:
		on_segment(ops);
		break;
	case BPF_SOCK_OPS_HDR_OPT_LEN_CB:
		reserve_option(ops);
		break;
	case BPF_SOCK_OPS_WRITE_HDR_OPT_CB:
		write_option(ops);
		break;
	}
	return 1;
}
