/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The kernel's interface to sockops programs, cut down to what we use. */
#ifndef BPF_SOCK_OPS_H
#define BPF_SOCK_OPS_H

#include "kernel.h"

enum {
	BPF_SOCK_OPS_TCP_CONNECT_CB = 3,
	BPF_SOCK_OPS_ACTIVE_ESTABLISHED_CB = 4,
	BPF_SOCK_OPS_PASSIVE_ESTABLISHED_CB = 5,
	BPF_SOCK_OPS_TCP_LISTEN_CB = 11,
	BPF_SOCK_OPS_PARSE_HDR_OPT_CB = 13,
	BPF_SOCK_OPS_HDR_OPT_LEN_CB = 14,
	BPF_SOCK_OPS_WRITE_HDR_OPT_CB = 15,
};

#define BPF_SOCK_OPS_PARSE_UNKNOWN_HDR_OPT_CB_FLAG (1U << 5)
#define BPF_SOCK_OPS_WRITE_HDR_OPT_CB_FLAG (1U << 6)
#define BPF_LOAD_HDR_OPT_TCP_SYN 1
#define BPF_WRITE_HDR_TCP_CURRENT_MSS 1

#define TCPHDR_BYTES 20
#define TCPHDR_ACK_NUMBER 8
#define TCPHDR_DATA_OFFSET 12
#define TCPHDR_SYN 0x02
#define TCPHDR_ACK 0x10

/*
 * Its layout is part of the kernel's stable interface. The attribute keeps the
 * compiler from taking a member's address, which the verifier would refuse.
 */
struct bpf_sock_ops {
	u32 op;
	u32 args[4];
	u32 unused_20[16];
	u32 bpf_sock_ops_cb_flags;
	u32 unused_88[3];
	u32 rcv_nxt;
	u32 snd_nxt;
	u32 snd_una;
	u32 unused_112[6];
	u32 total_retrans;
	u32 unused_140;
	u32 data_segs_in;
	u32 segs_out;
	u32 unused_152[8];
	struct bpf_sock *sk;
	const u8 *skb_data;
	const u8 *skb_data_end;
	u32 skb_len;
	u32 skb_tcp_flags;
} __attribute__((preserve_static_offset));

#endif
