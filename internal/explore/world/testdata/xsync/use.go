package use

import (
	"context"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"
	"golang.org/x/sync/singleflight"
)

func SlotKept(steps []func() error) {
	slots := semaphore.NewWeighted(1)
	for _, step := range steps {
		slots.Acquire(context.Background(), 1) // hangs
		if step() != nil {
			continue // fixed: println("failed")
		}
		slots.Release(1)
	}
}

func SlotsAwaited(ctx context.Context, steps []func()) error {
	slots := semaphore.NewWeighted(2)
	for _, step := range steps {
		if err := slots.Acquire(ctx, 1); err != nil {
			return err
		}
		go func() { defer slots.Release(1); step() }()
	}
	return slots.Acquire(ctx, 2)
}

func NestedUnderLimit(step func() error) error {
	var g errgroup.Group
	g.SetLimit(1) // fixed:
	g.Go(func() error {
		g.Go(step) // hangs
		return nil
	})
	return g.Wait()
}

func FlightJoinsItself(load func() (any, error)) (any, error) {
	var flights singleflight.Group
	v, err, _ := flights.Do("key", func() (any, error) {
		v, err, _ := flights.Do("key", load) // hangs; fixed: v, err, _ := flights.Do("other", load)
		return v, err
	})
	return v, err
}
