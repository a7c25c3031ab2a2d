package correct

import (
	"fmt"
	"strconv"
	"sync/atomic"
)

//verify:linearizable seqLabels
type Labels struct{ last atomic.Int32 }

func (l *Labels) Next() string {
	n := l.last.Add(1) // bug: l.last.Add(1); n := l.last.Load()
	return fmt.Sprintf("job-%d", n)
}

type seqLabels struct{ last int }

func (l *seqLabels) Next() string {
	l.last++
	return "job-" + strconv.Itoa(l.last)
}
