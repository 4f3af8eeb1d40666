package host

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

const recordFormat = 1

// record is a note of how to undo a change. It means nothing after a reboot,
// which a /run that is not in memory would survive.
type record struct {
	Format int             `json:"format"`
	Boot   string          `json:"boot"`
	Data   json.RawMessage `json:"data"`
}

func bootID() (string, error) {
	id, err := os.ReadFile("/proc/sys/kernel/random/boot_id")
	return string(id), err
}

func (h *Host) recordPath(name string) string {
	return filepath.Join(h.stateDir(), name+".json")
}

// Save keeps a value until Forget, an unload or a reboot. Save it before making
// the change that it undoes. A crash leaves the old value or the new.
func Save[T any](h *Host, name string, value T) error {
	boot, err := bootID()
	if err != nil {
		return err
	}
	data, err := json.Marshal(value)
	if err != nil {
		return err
	}
	text, err := json.Marshal(record{Format: recordFormat, Boot: boot, Data: data})
	if err != nil {
		return err
	}
	path := h.recordPath(name)
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	if err := os.WriteFile(path+".new", text, 0o600); err != nil {
		return err
	}
	return os.Rename(path+".new", path)
}

// Recall reads what Save kept. If there is nothing it leaves *value alone.
func Recall[T any](h *Host, name string, value *T) error {
	path := h.recordPath(name)
	text, err := os.ReadFile(path)
	if errors.Is(err, os.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	boot, err := bootID()
	if err != nil {
		return err
	}

	var r record
	switch err = json.Unmarshal(text, &r); {
	case err != nil:
	case r.Format != recordFormat:
		err = fmt.Errorf("its format is %d, not %d", r.Format, recordFormat)
	case r.Boot == boot:
		err = json.Unmarshal(r.Data, value)
	}
	if err != nil {
		return fmt.Errorf("cannot read %s (%w); use the synctcpctl that wrote it, or remove it", path, err)
	}
	return nil
}

// Forget removes what Save kept.
func (h *Host) Forget(name string) error { return removeIfExists(h.recordPath(name)) }

func (h *Host) forgetAll() error {
	paths, err := filepath.Glob(h.recordPath("*") + "*") // unfinished ones too
	for _, path := range paths {
		err = errors.Join(err, os.Remove(path))
	}
	return err
}

func removeIfExists(path string) error {
	if err := os.Remove(path); !errors.Is(err, os.ErrNotExist) {
		return err
	}
	return nil
}
