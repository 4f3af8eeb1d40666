/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The parameters of the synctcp under test. */
#ifndef CC_TEST_PROFILES_H
#define CC_TEST_PROFILES_H

#include "../synctcp/params.h"

static struct synctcp_params p;

#define SET_PARAM(name, value) p.name = value;

static inline void use_default(void)
{
	p = (struct synctcp_params){ SYNCTCP_PARAMS(CC_PARAM_DEFAULT) };
}

static inline void use_paper(void)
{
	use_default();
	SYNCTCP_PROFILE_PAPER(SET_PARAM)
}

#endif
