// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* A flow alone on a link, whose peer has a good clock, an odd one, or none. */
#include <math.h>

#include "../test/synctcp_script.h"

#define SERVICE_US 500U /* of a segment: 16 Mbit/s */
#define STEP_US 100U
#define RUN_US (60 * CC_US_PER_S)
#define WARM_US (3 * CC_US_PER_S)

enum {
	NO_CLOCK = 0,
	NONSENSE = -1,
	STOPPED = -2
};

struct outcome {
	double used, mean_queue_ms, most_queue_ms;
	double believed; /* the share of the ACKs */
};

static struct segment {
	u32 sent_us, served_us, acked_us;
} flight[1 << 16];

static struct cc_ack ack_of(const struct segment *segment, double hz)
{
	return (struct cc_ack){
		.rtt_us = segment->acked_us - segment->sent_us,
		.acked = 1,
		.has_timestamp = hz != NO_CLOCK,
		.timestamp = hz == NONSENSE ? random_between(0, ~0U) :
			     hz == STOPPED  ? 77 :
					      (u32)(u64)(segment->served_us * hz / 1e6) - 20000,
	};
}

/* The queue on the way back swings by back_us every two seconds. */
static struct outcome run(double hz, u32 rtt_us, u32 back_us)
{
	struct outcome o = {};
	u32 idle_at_us = 0, acks = 0;
	u16 oldest = 0, next = 0;
	double credit = 1;

	use_default();
	start(CC_INIT_CWND, CC_NO_SSTHRESH);
	f.srtt_us = f.min_rtt_us = rtt_us + SERVICE_US;
	synctcp_init(&sync, &extra, &p, &f);
	for (u32 now_us = 0; now_us < RUN_US; now_us += STEP_US, f.now_us += STEP_US) {
		for (; oldest != next && flight[oldest].acked_us <= now_us; oldest++) {
			double queue_ms =
				(flight[oldest].served_us - flight[oldest].sent_us - SERVICE_US) /
				1e3;

			f.max_in_flight = f.in_flight--;
			deliver(0, ack_of(&flight[oldest], hz));
			if (now_us < WARM_US)
				continue;
			acks++;
			o.mean_queue_ms += queue_ms;
			o.most_queue_ms = fmax(o.most_queue_ms, queue_ms);
			o.believed += report().timestamps;
		}
		credit = fmin(credit + rate() * STEP_US / 1e6, 2);
		for (; credit >= 1 && f.in_flight < f.cwnd; credit--, f.in_flight++) {
			idle_at_us = cc_max(idle_at_us, now_us) + SERVICE_US;
			flight[next++] = (struct segment){
				now_us, idle_at_us,
				idle_at_us + rtt_us +
					back_us * (1 - cos(M_PI * idle_at_us / 1e6)) / 2
			};
		}
	}
	o.used = (double)acks * SERVICE_US / (RUN_US - WARM_US);
	o.mean_queue_ms /= acks;
	o.believed /= acks;
	return o;
}

TEST(a_clock_in_milliseconds_hides_the_way_back)
{
	for (int ppm = -500; ppm <= 500; ppm += 500) {
		struct outcome o = run(1000 + ppm / 1e3, 40 * MS, 60 * MS);

		CHECK_RANGE(o.believed, 0.99, 1);
		CHECK_RANGE(o.used, 0.9, 1.01);
		CHECK_RANGE(o.mean_queue_ms, 0, 12);
	}
}

TEST(any_other_clock_leads_back_to_the_rtt)
{
	static const double clocks[] = { NO_CLOCK, NONSENSE, STOPPED, 100, 250, 976, 1024, 1e6 };

	for (u32 rtt_us = 10 * MS; rtt_us <= 250 * MS; rtt_us *= 5) {
		struct outcome by_rtt = run(NO_CLOCK, rtt_us, 0);

		for (u32 i = 0; i < sizeof(clocks) / sizeof(clocks[0]); i++) {
			struct outcome o = run(clocks[i], rtt_us, 0);

			CHECK_RANGE(o.believed, 0, 0.05);
			CHECK_RANGE(o.used, by_rtt.used - 0.02, 1.01);
			CHECK_RANGE(o.mean_queue_ms, 0, by_rtt.mean_queue_ms + 2);
			CHECK_RANGE(o.most_queue_ms, 0, by_rtt.most_queue_ms + 12);
		}
	}
}
