package p

// The constructor stocks the channel with tokens, which users take and put back.
type Server struct{ tokens chan struct{} }

func New(check func() error) (*Server, error) {
	s := &Server{tokens: make(chan struct{}, 16)}
	for range 16 {
		s.tokens <- struct{}{}
	}
	if err := check(); err != nil {
		return nil, err
	}
	s.Sync()
	return s, nil
}

func (s *Server) Sync() {
	<-s.tokens
	s.tokens <- struct{}{}
}
