/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What is the least delay of late? A minimum over a window that may change, in thirds of it. */
#ifndef CC_SYNCTCP_LEAST_H
#define CC_SYNCTCP_LEAST_H

#include "units.h"

struct least {
	u32 current_us, earlier_us[3];
	u32 age_us; /* of the current third */
};

static inline void least_reset(struct least *l, u32 delay_us)
{
	*l = (struct least){ delay_us, { delay_us, delay_us, delay_us }, 0 };
}

static inline void least_shift(struct least *l, u32 delay_us)
{
	l->earlier_us[2] = l->earlier_us[1];
	l->earlier_us[1] = l->earlier_us[0];
	l->earlier_us[0] = l->current_us;
	l->current_us = delay_us;
	l->age_us = 0;
}

/* However sparse the samples, the result is the least of two or more. */
static inline u32 least_add(struct least *l, u32 delay_us, u32 elapsed_us, u32 window_us)
{
	u32 age_us = l->age_us + elapsed_us;

	l->age_us = age_us;
	if (3 * age_us >= window_us)
		least_shift(l, delay_us);
	if (3 * age_us >= 2 * window_us)
		least_shift(l, delay_us);
	l->current_us = cc_min(l->current_us, delay_us);
	return cc_min(cc_min(l->current_us, l->earlier_us[0]),
		      cc_min(l->earlier_us[1], l->earlier_us[2]));
}

#endif
