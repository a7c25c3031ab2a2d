package standin

// Notify stands for signal.Notify.
func Notify(c any) { relay(c, true) }

// StopSignals stands for signal.Stop, which does not close the channel.
func StopSignals(c any) { relay(c, false) }
