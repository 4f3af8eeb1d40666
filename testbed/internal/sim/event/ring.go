package event

// A Ring is a queue that grows as needed. An entry keeps its index, which
// counts from the first that was ever pushed. The zero Ring is empty.
type Ring[T any] struct {
	slots      []T // a power of two of them
	head, tail int
}

// Head returns the index of the oldest entry.
func (r *Ring[T]) Head() int { return r.head }

// Tail returns the index that the next entry will get.
func (r *Ring[T]) Tail() int { return r.tail }

// Len returns the number of entries.
func (r *Ring[T]) Len() int { return r.tail - r.head }

// At returns an entry. The pointer is good until the next Push.
func (r *Ring[T]) At(i int) *T { return &r.slots[i&(len(r.slots)-1)] }

// First returns the oldest entry.
func (r *Ring[T]) First() *T { return r.At(r.head) }

// Last returns the newest entry.
func (r *Ring[T]) Last() *T { return r.At(r.tail - 1) }

// Push adds an entry, which the caller must overwrite.
func (r *Ring[T]) Push() *T {
	if r.Len() == len(r.slots) {
		r.grow()
	}
	r.tail++
	return r.Last()
}

func (r *Ring[T]) grow() {
	slots := make([]T, max(2*len(r.slots), 4))
	for i := r.head; i < r.tail; i++ {
		slots[i&(len(slots)-1)] = *r.At(i)
	}
	r.slots = slots
}

// Pop removes the oldest entry.
func (r *Ring[T]) Pop() { r.head++ }

// Clear removes every entry.
func (r *Ring[T]) Clear() { r.head = r.tail }

// Insert puts an entry at an index, and moves those from there on up by one.
func (r *Ring[T]) Insert(i int, entry T) {
	r.Push()
	for j := r.tail - 1; j > i; j-- {
		*r.At(j) = *r.At(j - 1)
	}
	*r.At(i) = entry
}

// Remove takes out an entry, and moves those before it up by one.
func (r *Ring[T]) Remove(i int) {
	for ; i > r.head; i-- {
		*r.At(i) = *r.At(i - 1)
	}
	r.head++
}
