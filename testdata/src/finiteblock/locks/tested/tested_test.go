package tested

import "testing"

var shared T

func TestBackwards(t *testing.T) {
	shared.b.Lock()
	shared.a.Lock()
	shared.a.Unlock()
	shared.b.Unlock()
}

func TestMisuse(t *testing.T) {
	shared.b.RLock()
	shared.b.Unlock()
}

func TestFailed(t *testing.T) {
	shared.a.Lock()
	if testing.Verbose() {
		t.Error("failed")
		return
	}
	shared.a.Unlock()
}

func TestFlaky(t *testing.T) {
	shared.b.RLock()
	defer shared.b.RUnlock()
	shared.Peek() // want `a writer that arrives in between`
}
