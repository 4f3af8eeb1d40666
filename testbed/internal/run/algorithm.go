package run

import (
	"errors"
	"fmt"

	"github.com/synctcp/synctcp/pkg/loader"
	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
)

// algorithms holds the private instances that one job has loaded.
type algorithms struct {
	// kernelNames holds what the sockets of each group select.
	kernelNames []string
	private     map[string]*loader.Private // by the algorithm with its settings
	cgroup      *cgroup                    // nil unless one of them measures one-way delay
}

func loadAlgorithms(job *measure.Job) (*algorithms, error) {
	a := &algorithms{private: map[string]*loader.Private{}}
	for _, g := range job.Scenario.Flows {
		algorithm := job.Scenario.AlgorithmOf(&g, job.Algorithm)
		name, err := a.provide(algorithm)
		if err != nil {
			return nil, errors.Join(fmt.Errorf("load %s: %w", algorithm, err), a.close())
		}
		a.kernelNames = append(a.kernelNames, name)
	}
	return a, nil
}

// provide returns the name by which sockets select an algorithm.
func (a *algorithms) provide(algorithm scenario.Algorithm) (string, error) {
	if !algorithm.Bundled() {
		return algorithm.Name, nil
	}
	if algorithm.Core != "" {
		return "", errors.New("only the simulator runs another build of the core")
	}
	if instance := a.private[algorithm.String()]; instance != nil {
		return instance.Name(), nil
	}
	instance, err := loader.NewPrivate(algorithm.Name, algorithm.Settings...)
	if err != nil {
		return "", err
	}
	a.private[algorithm.String()] = instance
	if algorithm.OneWay {
		err = a.measureOneWay(instance)
	}
	return instance.Name(), err
}

// measureOneWay makes the sockets that this process opens from now on, on both
// hosts, negotiate the one-way delay option.
func (a *algorithms) measureOneWay(instance *loader.Private) (err error) {
	if a.cgroup != nil {
		return errors.New("only one algorithm of a run can have one-way")
	}
	if a.cgroup, err = enterNewCgroup(); err != nil {
		return err
	}
	return instance.AttachOneWay(a.cgroup.dir)
}

func (a *algorithms) privateNames() (names []string) {
	for _, instance := range a.private {
		names = append(names, instance.Name())
	}
	return names
}

func (a *algorithms) close() (err error) {
	for _, instance := range a.private {
		err = errors.Join(err, instance.Close())
	}
	if a.cgroup != nil {
		err = errors.Join(err, a.cgroup.leave())
	}
	return err
}
