// SPDX-License-Identifier: MIT OR GPL-2.0-only
//go:build ignore

/* What the stack does to a socket, and what evidence.h and linux.h make of it. */
#include "test/socket_script.h"

#define REDUCTIONS (CC_EVENT_REDUCE_LOSS | CC_EVENT_REDUCE_ECN | CC_EVENT_TIMEOUT)
#define FOR_BOTH_PROFILES for (int n = 0; n < 2 && (n ? use_default() : use_paper(), true); n++)

TEST(a_late_ack_of_a_small_message_is_no_queue)
{
	use_default();
	handshake(10);
	init();
	for (u32 bytes = 100; bytes < 2 * MSS; bytes += 900) {
		send(bytes);
		acknowledge(bytes, RTT + 15 * MS);
		CHECK_EQ(ack.rtt_us, 0);
		CHECK(ack.limited);
	}
	/* A prompt one was not held, and two full segments never are. */
	send(100);
	acknowledge(100, RTT + CC_PROMPT_US);
	CHECK_EQ(ack.rtt_us, RTT + CC_PROMPT_US);
	send(2 * MSS);
	acknowledge(2 * MSS, RTT + 15 * MS);
	CHECK_EQ(ack.rtt_us, RTT + 15 * MS);
}

TEST(a_conversation_does_not_end_slow_start)
{
	FOR_BOTH_PROFILES {
		handshake(10);
		init();
		for (int i = 0; i < 30; i++) {
			send(100);
			sk.tcp_mstamp += RTT + 40 * MS;
			acknowledge(100, i ? RTT + 40 * MS : RTT);
		}
		fill_window();
		acknowledge(10 * MSS, RTT);
		CHECK_EQ(sk.snd_cwnd, 20);
		CHECK_EQ(sk.snd_ssthresh, CC_NO_SSTHRESH);
	}
}

TEST(in_a_stream_the_ack_of_one_segment_counts)
{
	use_default();
	bulk();
	acknowledge(MSS, RTT + 15 * MS);
	CHECK_EQ(ack.rtt_us, RTT + 15 * MS);
	CHECK(!ack.limited);
}

TEST(what_limits_a_flow)
{
	use_default();
	bulk();
	CHECK_EQ(cc_tcp_limit(&sk), CC_LIMIT_NETWORK);
	/* The stack's own note of this is gone whenever pacing holds a segment. */
	sk.snd_wnd = sk.snd_nxt - sk.snd_una + MSS - 1;
	CHECK_EQ(cc_tcp_limit(&sk), CC_LIMIT_RECEIVER);
	sk.snd_wnd++;
	CHECK_EQ(cc_tcp_limit(&sk), CC_LIMIT_NETWORK);
	sk.sk_max_pacing_rate = sk.sk_pacing_rate;
	CHECK_EQ(cc_tcp_limit(&sk), CC_LIMIT_APPLICATION);
	sk.sk_max_pacing_rate = ~0UL;
	/* A runt that Nagle's rule holds. MPTCP leaves is_app_limited clear, as it is here. */
	sk.write_seq = sk.snd_nxt + MSS - 1;
	CHECK_EQ(cc_tcp_limit(&sk), CC_LIMIT_APPLICATION);
	acknowledge(2 * MSS, RTT);
	CHECK(ack.limited);
	sk.sk_wmem_queued = sk.sk_sndbuf / 3 * 2;
	CHECK_EQ(cc_tcp_limit(&sk), CC_LIMIT_SEND_BUFFER);
}

/* The stack marks the whole first flight of a write that follows a pause. */
TEST(a_flight_marked_as_limited_still_grows_the_window)
{
	FOR_BOTH_PROFILES {
		struct rate_sample rs;

		handshake(10);
		init();
		CHECK(cc_tcp_pacing_Bps(&sk)); /* MPTCP would give an unpaced subflow everything */
		fill_window();
		rs = covering(10 * MSS, RTT);
		rs.is_app_limited = true;
		take(rs);
		CHECK(ack.limited);
		CHECK_EQ(sk.snd_cwnd, 20);
	}
}

TEST(the_rtt_of_a_retransmission_is_not_believed)
{
	struct rate_sample rs;

	use_default();
	bulk();
	rs = covering(2 * MSS, RTT - 300);
	rs.is_retrans = true;
	take(rs);
	CHECK_EQ(ack.rtt_us, 0);
	/* The mark tells only of the newest segment. Timestamps give whole milliseconds. */
	enter(TCP_CA_Recovery);
	acknowledge(2 * MSS, RTT - MS);
	CHECK_EQ(ack.rtt_us, 0);
	acknowledge(2 * MSS, RTT + 1);
	CHECK_EQ(ack.rtt_us, RTT + 1);
}

TEST(a_socket_restored_by_tcp_repair_has_no_rtt_yet)
{
	FOR_BOTH_PROFILES {
		struct rate_sample rs;

		handshake(10);
		sk.srtt_us = 0;
		sk.rtt_min.s[0].v = ~0U;
		init();
		CHECK_EQ(sk.snd_cwnd, 10);
		CHECK(sk.sk_pacing_rate >= 10 * MSS / 0.05);
		fill_window();
		rs = covering(4 * MSS, 20);
		rs.prior_mstamp = 0;
		take(rs);
		CHECK_EQ(ack.rtt_us, 0);
		CHECK_EQ(ack.acked, 4);
	}
}

TEST(a_loss_that_racks_timer_marks_is_counted_once)
{
	use_paper();
	bulk();
	mark_lost(3);
	enter(TCP_CA_Recovery);
	acknowledge(2 * MSS, RTT); /* its rate sample has no losses */
	CHECK_EQ(ack.lost, 3);
	CHECK_EQ(sk.snd_cwnd, 87);
	acknowledge(2 * MSS, RTT);
	CHECK_EQ(ack.lost, 0);
}

/* A duplicate ACK without SACK, and a pure DSACK: neither says which segment it is for. */
static const struct rate_sample nowhere = { .rtt_us = -1, .acked_sacked = 1 };

TEST(without_sack_each_loss_reduces)
{
	use_paper();
	bulk();
	for (u32 i = 0, want = 87; i < 2; i++, want = 76) {
		mark_lost(1);
		enter(TCP_CA_Recovery);
		take(nowhere);
		CHECK_EQ(ack.rtt_us, 0);
		CHECK_EQ(sk.snd_cwnd, want);
		recover();
		acknowledge(sk.packets_out * MSS, RTT);
		fill_window();
	}
}

TEST(without_sack_a_recovery_is_one_loss_and_is_never_excused)
{
	use_default();
	bulk();
	sk.rx_opt.sack_ok = 0;
	sk.tcp_mstamp += 2 * RTT;
	mark_lost(1);
	enter(TCP_CA_Recovery);
	take(nowhere);
	CHECK(ack.uncounted);
	CHECK_EQ(events & REDUCTIONS, CC_EVENT_REDUCE_LOSS);
	mark_lost(1);
	acknowledge(2 * MSS, RTT);
	CHECK_EQ(ack.lost, 0);
}

TEST(past_2_to_the_31_segments_a_dsack_hides_no_loss_or_mark)
{
	for (int marked = 0; marked <= 1; marked++) {
		use_paper();
		bulk();
		sk.delivered += (1U << 31) + 1000;
		take(nowhere);
		marked ? (void)sk.delivered_ce++ : mark_lost(1);
		enter(marked ? TCP_CA_CWR : TCP_CA_Recovery);
		acknowledge(2 * MSS, RTT);
		CHECK_EQ(events & REDUCTIONS, marked ? CC_EVENT_REDUCE_ECN : CC_EVENT_REDUCE_LOSS);
		CHECK_EQ(sk.snd_cwnd, 87);
	}
}

TEST(a_tail_loss_after_a_mark_is_a_loss)
{
	struct cc_evidence e;
	enum cc_cause cause;

	use_paper();
	bulk();
	sk.delivered_ce++;
	e = cc_socket(&sk)->evidence;
	CHECK(cc_evidence_of_state(&e, &sk, TCP_CA_CWR, &cause));
	CHECK_EQ(cause, CC_CAUSE_ECN);
	enter(TCP_CA_CWR);
	acknowledge(sk.packets_out * MSS, RTT);
	CHECK(ack.marked);
	CHECK_EQ(ack.lost, 0);
	recover();
	fill_window();

	/* The stack enters CWR and leaves it on one ACK, and counts nothing. */
	e = cc_socket(&sk)->evidence;
	CHECK(cc_evidence_of_state(&e, &sk, TCP_CA_CWR, &cause));
	CHECK_EQ(cause, CC_CAUSE_LOSS);
	enter(TCP_CA_CWR);
	recover();
	acknowledge(2 * MSS, RTT);
	CHECK(!ack.marked);
	CHECK_EQ(ack.lost, 1);
	CHECK_EQ(events & REDUCTIONS, CC_EVENT_REDUCE_LOSS);
}

TEST(a_timeout_is_one_event_and_no_count_of_losses)
{
	FOR_BOTH_PROFILES {
		bulk();
		time_out();
		CHECK_EQ(events & REDUCTIONS, CC_EVENT_TIMEOUT);
		CHECK_EQ(sk.snd_cwnd, 1);
		sk.lost_out--;
		acknowledge(MSS, RTT);
		CHECK_EQ(ack.lost, 0);
		CHECK_EQ(sk.snd_cwnd, 2);
	}
}

/* A flow that overflows a short buffer in every round never leaves the stack's state Loss. */
TEST(timeouts_with_progress_between_them_each_slow_the_flow)
{
	use_default();
	bulk();
	for (int i = 0; i < 4; i++) {
		u64 rate = sk.sk_pacing_rate;

		time_out();
		sk.lost_out--;
		acknowledge(MSS, RTT);
		CHECK(sk.sk_pacing_rate < rate * 9 / 10);
	}
}

/* Fast Open's fallback and a failed MTU probe look the same. */
TEST(a_smaller_mtu_is_no_congestion)
{
	FOR_BOTH_PROFILES {
		u32 cwnd;

		bulk();
		cwnd = sk.snd_cwnd;
		mark_lost(60);
		enter(TCP_CA_Loss);
		CHECK_EQ(events, 0);
		/* A second ICMP marks more, with no change of state. */
		mark_lost(20);
		acknowledge(2 * MSS, RTT + 1);
		CHECK_EQ(ack.lost, 0);
		CHECK_EQ(events & REDUCTIONS, 0);
		CHECK_EQ(cc_evidence_phase(&cc_socket(&sk)->evidence, &sk), CC_PHASE_OPEN);
		CHECK_EQ(cc_tcp_undo(&sk, &p), 0);
		mark_lost(5);
		recover();
		acknowledge(2 * MSS, RTT);
		CHECK_EQ(ack.lost, 0);
		CHECK(sk.snd_cwnd >= cwnd);
	}
}

TEST(a_timeout_while_resending_is_a_timeout)
{
	use_paper();
	bulk();
	mark_lost(100);
	enter(TCP_CA_Loss);
	time_out();
	CHECK_EQ(events & REDUCTIONS, CC_EVENT_TIMEOUT);
	CHECK_EQ(sk.snd_ssthresh, 50);
}

TEST(a_timeout_into_a_closed_window_costs_nothing)
{
	FOR_BOTH_PROFILES {
		u64 rate;
		u32 cwnd;

		bulk();
		cwnd = sk.snd_cwnd;
		rate = sk.sk_pacing_rate;
		sk.snd_wnd = 0;
		for (int backoff = 0; backoff < 3; backoff++) {
			time_out();
			CHECK_EQ(events, 0);
			CHECK_EQ(sk.snd_cwnd, cwnd);
			CHECK_EQ(sk.sk_pacing_rate, rate);
		}
	}
}

TEST(a_restart_is_from_the_routes_initcwnd)
{
	FOR_BOTH_PROFILES {
		/* Chosen during the handshake, we are initialized before the route is read. */
		for (int early = 0; early <= 1; early++) {
			handshake(early ? 10 : 44);
			init();
			sk.snd_cwnd = 44;
			fill_window();
			acknowledge(44 * MSS, RTT);
			CHECK_EQ(sk.snd_cwnd, 88);
			rest(60000 * MS);
			send(MSS);
			CHECK_EQ(sk.snd_cwnd, 44);
		}
	}
}

TEST(neither_a_lost_syn_nor_another_algorithms_window_is_initcwnd)
{
	use_default();
	handshake(1);
	init();
	CHECK_EQ(sk.snd_cwnd, 1);
	CHECK_EQ(cc_socket(&sk)->evidence.initial_cwnd, CC_INIT_CWND);
	handshake(500);
	sk.data_segs_out = 9000;
	init();
	CHECK_EQ(cc_socket(&sk)->evidence.initial_cwnd, CC_INIT_CWND);
}

TEST(only_a_pause_restarts_and_only_if_the_sysctl_says_so)
{
	FOR_BOTH_PROFILES {
		u32 cwnd;

		/* Nothing is in flight at each round of a short path. */
		bulk();
		rest(20 * MS);
		cwnd = sk.snd_cwnd;
		send(MSS);
		CHECK_EQ(sk.snd_cwnd, cwnd);

		slow_start_after_idle = false;
		rest(60000 * MS);
		cwnd = sk.snd_cwnd;
		send(MSS);
		CHECK_EQ(sk.snd_cwnd, cwnd);
		CHECK(cwnd >= 100);
	}
}

/* Without SACK the stack stays in recovery until new data is acknowledged. */
TEST(a_pause_in_recovery_restarts_and_a_retransmission_does_not)
{
	FOR_BOTH_PROFILES {
		bulk();
		enter(TCP_CA_Recovery);
		rest(60000 * MS);
		send(MSS);
		CHECK_EQ(sk.snd_cwnd, CC_INIT_CWND);

		bulk();
		sk.tcp_mstamp += 60000 * MS;
		time_out();
		CHECK_EQ(cc_tcp_tx_start(&sk, &p), 0);
		CHECK_EQ(sk.snd_cwnd, 1);
	}
}

TEST(the_next_algorithm_gets_what_the_rate_puts_in_flight)
{
	use_default();
	handshake(10);
	init();
	CHECK_EQ(sk.sk_pacing_status, SK_PACING_NEEDED);
	sk.snd_cwnd = sk.snd_ssthresh = 400;
	sk.sk_pacing_rate = 30 * MSS * (CC_US_PER_S / RTT);
	cc_tcp_release(&sk);
	CHECK_EQ(sk.snd_cwnd, 30);
	CHECK_EQ(sk.snd_ssthresh, 30);
	CHECK_EQ(sk.sk_pacing_status, SK_PACING_NONE);
}

TEST(before_init_no_callback_touches_the_socket)
{
	use_default();
	handshake(77);
	sk.sk_pacing_rate = 5000;
	time_out();
	sk.snd_cwnd = 77;
	take(nowhere);
	cc_tcp_undo(&sk, &p);
	cc_tcp_tx_start(&sk, &p);
	cc_tcp_release(&sk);
	CHECK_EQ(sk.snd_cwnd, 77);
	CHECK_EQ(sk.sk_pacing_rate, 5000);
}
