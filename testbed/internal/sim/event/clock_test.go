package event

import (
	"math/rand/v2"
	"testing"
	"time"
)

func TestTimersFireOnceAtTheTimeLastSet(t *testing.T) {
	const none = -1
	var clock Clock
	random := rand.New(rand.NewPCG(1, 1))
	timers, want := make([]Timer, 50), make([]time.Duration, 50)
	fired := 0
	meddle := func() {
		if i := random.IntN(len(timers)); random.IntN(4) == 0 {
			timers[i].Stop()
			want[i] = none
		} else {
			want[i] = clock.Now + time.Duration(random.IntN(100))
			timers[i].Set(want[i])
		}
	}
	for i := range timers {
		want[i] = none
		timers[i].Init(&clock, func() {
			if clock.Now != want[i] {
				t.Fatalf("timer %d fired at %d, not %d", i, clock.Now, want[i])
			}
			fired, want[i] = fired+1, none
			for range random.IntN(3) {
				meddle()
			}
		})
	}
	for range 10_000 {
		meddle()
		clock.Run(clock.Now + 7)
		for i, at := range want {
			if at != none && at < clock.Now || timers[i].Running() != (at != none) {
				t.Fatalf("at %d timer %d is due at %d, and running is %v", clock.Now, i, at, timers[i].Running())
			}
		}
	}
	if fired < 5000 {
		t.Errorf("only %d timers fired", fired)
	}
}

func TestRingKeepsIndexesAsItGrows(t *testing.T) {
	var r Ring[int]
	for i := range 1000 {
		if *r.Push() = i; i%3 == 0 {
			r.Pop()
		}
	}
	for i := r.Head(); i < r.Tail(); i++ {
		if *r.At(i) != i {
			t.Fatalf("entry %d holds %d", i, *r.At(i))
		}
	}
	r.Insert(500, -1)
	r.Remove(400)
	if *r.First() != 334 || *r.At(400) != 399 || *r.At(500) != -1 || *r.At(501) != 500 || *r.Last() != 999 || r.Len() != 666 {
		t.Errorf("after an insertion and a removal: %v", r)
	}
}
