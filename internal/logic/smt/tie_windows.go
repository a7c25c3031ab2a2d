package smt

import (
	"os"
	"unsafe"

	"golang.org/x/sys/windows"
)

// tie arranges for child to be killed when this program ends, until untie is
// called. The child joins a job that dies with its last handle, which this
// program holds. Where that is refused, z3 ends after the question in hand.
func tie(child *os.Process) (untie func()) {
	job, err := windows.CreateJobObject(nil, nil)
	if err != nil {
		return func() {}
	}
	var info windows.JOBOBJECT_EXTENDED_LIMIT_INFORMATION
	info.BasicLimitInformation.LimitFlags = windows.JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE
	_, err = windows.SetInformationJobObject(job, windows.JobObjectExtendedLimitInformation,
		uintptr(unsafe.Pointer(&info)), uint32(unsafe.Sizeof(info)))
	if err == nil {
		child.WithHandle(func(handle uintptr) {
			windows.AssignProcessToJobObject(job, windows.Handle(handle))
		})
	}
	return func() { windows.CloseHandle(job) }
}
