package instance

import (
	"errors"
	"os"

	"github.com/synctcp/synctcp/internal/proc"
)

// Owner is the process that a private instance belongs to.
type Owner struct {
	PID       int    `json:"pid"`
	StartTime string `json:"start_time"`
	Namespace string `json:"pid_namespace"`
}

// Self returns the calling process as an owner.
func Self() (*Owner, error) {
	process, err := proc.Stat(os.Getpid())
	if err != nil {
		return nil, err
	}
	namespace, _ := os.Readlink("/proc/self/ns/pid") // a kernel may have no PID namespaces
	return &Owner{PID: os.Getpid(), StartTime: process.StartTime, Namespace: namespace}, nil
}

// Sweep unregisters the private instances whose owner has died. Only a kernel
// without links leaves any.
func Sweep() error {
	self, err := Self()
	if err != nil {
		return err
	}
	orphans, err := Find(func(m *Manifest) bool {
		// A process ID means nothing outside its namespace.
		return m.Owner != nil && m.Owner.Namespace == self.Namespace && m.Owner.dead()
	})
	if err != nil {
		return err
	}
	defer orphans.Close()
	for _, orphan := range orphans {
		_ = orphan.Unregister() // another sweep may have come first
	}
	return nil
}

func (o *Owner) dead() bool {
	process, err := proc.Stat(o.PID)
	return errors.Is(err, os.ErrNotExist) || err == nil && (process.Zombie || process.StartTime != o.StartTime)
}
