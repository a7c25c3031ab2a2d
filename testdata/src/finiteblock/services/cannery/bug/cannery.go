// Package cannery seals and labels batches of tins.
package cannery

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sort"
	"sync/atomic"

	"finiteblock/services/cannery/bug/crew"
)

type Logger interface {
	Printf(format string, args ...any)
}

type Batch struct {
	Code  string
	Grams int
}

type Pallet struct {
	Batch string
	Tins  int
	Label string
}

type Sealer interface {
	Seal(ctx context.Context, b Batch) (tins int, err error)
}

type Option func(*Line)

func Stations(n int) Option       { return func(l *Line) { l.stations = n } }
func LabelPrefix(p string) Option { return func(l *Line) { l.prefix = p } }

type Line struct {
	sealer   Sealer
	log      Logger
	stations int
	prefix   string
	tins     atomic.Int64
}

func NewLine(sealer Sealer, log Logger, opts ...Option) (*Line, error) {
	l := &Line{sealer: sealer, log: log, stations: runtime.GOMAXPROCS(0), prefix: "LOT"}
	for _, opt := range opts {
		opt(l)
	}
	if l.stations < 1 {
		return nil, errors.New("cannery: at least one station is needed")
	}
	return l, nil
}

func (l *Line) TinsSealed() int64 { return l.tins.Load() }

// Shift processes the batches and returns their pallets in order of code.
func (l *Line) Shift(ctx context.Context, batches []Batch) ([]Pallet, error) {
	pallets, err := spread(ctx, min(l.stations, len(batches)), batches, l.pack) // BUG
	if err != nil {
		l.log.Printf("shift ended after %d pallets: %v", len(pallets), err)
		return nil, err
	}
	sort.Slice(pallets, func(i, j int) bool { return pallets[i].Batch < pallets[j].Batch })
	return pallets, nil
}

func (l *Line) pack(ctx context.Context, b Batch) (Pallet, error) {
	if b.Grams <= 0 {
		return Pallet{}, fmt.Errorf("batch %s is empty", b.Code)
	}
	n, err := l.sealer.Seal(ctx, b)
	if err != nil {
		return Pallet{}, fmt.Errorf("batch %s: %w", b.Code, err)
	}
	l.tins.Add(int64(n))
	return Pallet{Batch: b.Code, Tins: n, Label: l.prefix + "-" + b.Code}, nil
}

func spread[In, Out any](ctx context.Context, width int, items []In, f func(context.Context, In) (Out, error)) ([]Out, error) {
	belt := make(chan In, width) // BUG
	finished := make(chan Out)
	hands := new(crew.Crew)
	for range width {
		hands.Go(func() error {
			for item := range belt {
				out, err := f(ctx, item)
				if err != nil {
					return err // BUG
				}
				finished <- out
			}
			return nil
		})
	}
	hands.Go(func() error { // BUG
		defer close(belt)
		for _, item := range items {
			belt <- item // BUG
		}
		return nil
	})

	var err error
	go func() { // BUG
		defer close(finished)
		err = hands.Wait() // BUG
	}()
	var results []Out
	for out := range finished { // BUG
		results = append(results, out)
	}
	return results, err
}
