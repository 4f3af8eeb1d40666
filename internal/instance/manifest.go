package instance

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"os"

	"github.com/cilium/ebpf"

	"github.com/synctcp/synctcp/internal/params"
	"github.com/synctcp/synctcp/internal/version"
)

const (
	// manifestFormat changes only if older versions would misread a manifest.
	manifestFormat = 1
	// manifestSize is that of the first member of struct settings. It never changes.
	manifestSize = 16 << 10
)

// Manifest describes an instance. It is kept in the kernel, as JSON in front of
// the parameter values, so any version can read and tune any other.
type Manifest struct {
	Format    int    `json:"format"`
	Algorithm string `json:"algorithm"`
	// Scope is empty for the host's own installation.
	Scope   string `json:"scope,omitempty"`
	Version string `json:"version"`
	Build   string `json:"build"`
	Layout  string `json:"layout"`
	// Owner is nil unless the instance is private.
	Owner  *Owner                `json:"owner,omitempty"`
	Maps   map[string]ebpf.MapID `json:"maps"`
	Table  params.Table          `json:"table"`
	Tuning params.Tuning         `json:"tuning"`
}

// Name returns the name by which sockets select the instance.
func (m *Manifest) Name() string { return KernelName(m.Scope, m.Algorithm) }

// Map opens one of the instance's maps by its name in the C source.
func (m *Manifest) Map(name string) (*ebpf.Map, error) {
	opened, err := ebpf.NewMapFromID(m.Maps[name])
	if err != nil {
		return nil, fmt.Errorf("open map %s of %s: %w", name, m.Name(), explain(err))
	}
	return opened, nil
}

// Tune changes the parameters, for live flows too. It returns when every
// callback that could see the old values has ended.
func (i *Instance) Tune(tuning params.Tuning) error {
	values, err := i.Table.Values(tuning)
	if err != nil {
		return err
	}
	next := i.Manifest
	next.Tuning = tuning
	text, err := json.Marshal(next)
	if err != nil {
		return err
	}
	if len(text) > manifestSize {
		return fmt.Errorf("the manifest of %s takes %d bytes; the limit is %d", i.Name(), len(text), manifestSize)
	}
	settings := make([]byte, manifestSize)
	copy(settings, text)
	for _, value := range values {
		settings = binary.NativeEndian.AppendUint32(settings, value)
	}
	if err := i.replaceSettings(settings); err != nil {
		return fmt.Errorf("write the parameters of %s: %w", i.Name(), explain(err))
	}
	i.Tuning = tuning
	return nil
}

// Relabel records this binary's version, for an instance whose code is the same in it.
func (i *Instance) Relabel() error {
	if i.Version == version.String() {
		return nil
	}
	i.Version = version.String()
	return i.Tune(i.Tuning)
}

func (i *Instance) replaceSettings(settings []byte) error {
	inner, err := ebpf.NewMap(&ebpf.MapSpec{
		Name:       "synctcp_values",
		Type:       ebpf.Array,
		KeySize:    4,
		ValueSize:  uint32(len(settings)),
		MaxEntries: 1,
		Contents:   []ebpf.MapKV{{Key: onlyKey, Value: settings}},
	})
	if err != nil {
		return err
	}
	defer inner.Close()
	return i.settings.Put(onlyKey, inner)
}

// readManifest fails with [os.ErrNotExist] if the instance is no match.
func (i *Instance) readManifest(match func(*Manifest) bool) error {
	var inner *ebpf.Map
	// The lookup gives an ID, whose map an update may free before we open it.
	err := retryOn(os.ErrNotExist, func() error { return i.settings.Lookup(onlyKey, &inner) })
	if err != nil {
		return err
	}
	defer inner.Close()

	settings, err := inner.LookupBytes(onlyKey)
	if err != nil {
		return err
	}
	text, _, _ := bytes.Cut(settings[:min(len(settings), manifestSize)], []byte{0})
	// Even a later format fills in enough to tell whose instance it is.
	err = json.Unmarshal(text, &i.Manifest)
	if !match(&i.Manifest) {
		return os.ErrNotExist
	}
	if err != nil || i.Format != manifestFormat {
		return fmt.Errorf("a loaded algorithm has a manifest that this version cannot read (format %d, not %d); use the synctcpctl that loaded it",
			i.Format, manifestFormat)
	}
	return nil
}
