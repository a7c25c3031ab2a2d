package calls

import "sync"

// Only a Topic's own disk has a callback. The guesses that lead from a Reader through its
// journal to that callback are each right, but not for one object.

type eraser interface{ erase() }

type retirer interface{ retire() }

type disk struct{ erased func() }

func (d *disk) erase() {
	if d.erased != nil {
		d.erased()
	}
}

type journal struct{ medium eraser }

func (j *journal) retire() { j.medium.erase() }

type Topic struct {
	mu   sync.Mutex
	disk *disk
}

func NewTopic() *Topic {
	t := new(Topic)
	t.disk = &disk{erased: t.recount}
	return t
}

func (t *Topic) recount() { t.mu.Lock(); t.mu.Unlock() }
func (t *Topic) Drop()    { t.disk.erase() }

func (t *Topic) Attach(r *Reader) {
	t.mu.Lock()
	defer t.mu.Unlock()
	r.mu.Lock()
	defer r.mu.Unlock()
}

type Reader struct {
	mu  sync.Mutex
	log retirer
}

func NewReader() *Reader { return &Reader{log: &journal{medium: new(disk)}} }

func (r *Reader) Leave() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.log.retire()
}
