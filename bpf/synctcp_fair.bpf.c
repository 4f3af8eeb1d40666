// SPDX-License-Identifier: MIT OR GPL-2.0-only
//go:build ignore

#define CC_FIXED SYNCTCP_FAIR_FIXED
#include "synctcp.bpf.c"
