package core

import "structs"

// A Callback is a member of the kernel's tcp_congestion_ops.
type Callback uint32

// The callbacks, as in shim.c.
const (
	Init Callback = iota
	CongControl
	Ssthresh
	SetState
	UndoCwnd
	TxStart
)

// Sample is struct rate_sample of kernel.h.
type Sample struct {
	_              structs.HostLayout
	PriorMstamp    uint64
	IntervalUS     int64
	RTTUS          int64
	PriorDelivered uint32
	Delivered      int32
	Losses         int32
	AckedSacked    uint32
	PriorInFlight  uint32
	IsAppLimited   uint32
	IsAckDelayed   uint32
	IsRetrans      uint32
}

// Socket is the part of struct sock in kernel.h that both sides know.
type Socket struct {
	_                 structs.HostLayout
	SkPacingRate      uint64
	SkMaxPacingRate   uint64
	TCPMstamp         uint64
	BytesAcked        uint64
	SkPacingStatus    uint32
	SkSndbuf          int32
	SkWmemQueued      int32
	IcskCaState       uint32
	IcskCaInitialized uint32
	IcskRetransmits   uint32
	IcskRTO           uint32
	AppLimited        uint32
	ChronoType        uint32
	Delivered         uint32
	DeliveredCE       uint32
	Lost              uint32
	LostOut           uint32
	Lsndtime          uint32
	MaxPacketsOut     uint32
	MSSCache          uint32
	PacketsOut        uint32
	PriorCwnd         uint32
	RetransOut        uint32
	SackedOut         uint32
	SndCwnd           uint32
	SndCwndClamp      uint32
	SndNxt            uint32
	SndSsthresh       uint32
	SndUna            uint32
	SndWnd            uint32
	SrttUS            uint32
	TotalRetrans      uint32
	WriteSeq          uint32
	SawTstamp         uint16
	SackOK            uint16
	RcvTsval          uint32
	RcvTsecr          uint32
	HasOneWay         uint32
	HasStamp          uint32
	StampUS           uint32
	State             uint32
	DataSegsOut       uint32
	MinRTTUS          uint32
	MinTSOSegs        uint32 // 0 from a build that has no such callback
}
