package world

import (
	"strings"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/stdlib"
)

// A Condition says for which calls a stand-in is run. Any other is one of unknown code.
type Condition uint8

// The conditions.
const (
	Always   Condition = iota
	OnStream           // an argument is a connection, or leads to something that a stand-in has made
	OnOwn              // a stand-in has made the receiver
	OnKnown            // the first argument is known
)

// A StandIn is what runs in place of a library function.
type StandIn struct {
	When Condition
	name string
}

// Func returns the code of s.
func (s StandIn) Func() *model.Func { return standIns()[s.name] }

// For returns the stand-in for f, if it has one.
func For(f *model.Func) (StandIn, bool) {
	s, ok := rows[f.Name]
	return s, ok && f.Load == nil
}

// Makes reports whether f makes something that a goroutine can wait on.
func Makes(f *model.Func) bool { return f != nil && stdlib.MakesPipe(f.Name) }

// IsPipeEnd reports whether t is an end of an io.Pipe.
func IsPipeEnd(t *model.Type) bool { return t.Name == "*io.PipeWriter" || t.Name == "*io.PipeReader" }

// MakesWaits reports whether t holds only a lock, but makes a channel or a wait group for each caller who must wait.
func MakesWaits(t *model.Type) bool {
	return t.Origin == "golang.org/x/sync/semaphore.Weighted" || t.Origin == "golang.org/x/sync/singleflight.Group"
}

var functions = map[string]StandIn{
	"io.Pipe":                {Always, "Pipe"},
	"io.MultiWriter":         {Always, "MultiWriter"},
	"net.Pipe":               {Always, "NetPipe"},
	"os/exec.Command":        {Always, "Command"},
	"os/exec.CommandContext": {Always, "CommandContext"},
	"iter.Pull":              {Always, "Pull"},
	"iter.Pull2":             {Always, "Pull2"},
	"os/signal.Notify":       {OnKnown, "Notify"},
	"os/signal.Stop":         {OnKnown, "StopSignals"},
}

// streams lists, for a stand-in, the functions that it stands for when they get a stream.
var streams = map[string]string{
	"Copy":        "io.Copy io.CopyBuffer",
	"ReadAll":     "io.ReadAll io/ioutil.ReadAll",
	"ReadInto":    "(*bytes.Buffer).ReadFrom",
	"ReadFull":    "io.ReadFull io.ReadAtLeast",
	"ReadValue":   "encoding/binary.Read",
	"Print":       "io.WriteString fmt.Fprint fmt.Fprintf fmt.Fprintln encoding/binary.Write",
	"LimitReader": "io.LimitReader",
	"TeeReader":   "io.TeeReader",
	"NopCloser":   "io.NopCloser io/ioutil.NopCloser",
	"NewSource": `bufio.NewReader bufio.NewReaderSize bufio.NewScanner archive/tar.NewReader compress/gzip.NewReader
		encoding/csv.NewReader encoding/gob.NewDecoder encoding/json.NewDecoder encoding/xml.NewDecoder`,
	"NewSink": `bufio.NewWriter bufio.NewWriterSize archive/tar.NewWriter archive/zip.NewWriter mime/multipart.NewWriter
		compress/gzip.NewWriter compress/gzip.NewWriterLevel compress/zlib.NewWriter compress/zlib.NewWriterLevel
		compress/flate.NewWriter encoding/csv.NewWriter encoding/gob.NewEncoder encoding/json.NewEncoder encoding/xml.NewEncoder`,
}

// A methodSet gives the type that stands for one of the library and, for each of its
// methods, those that it stands for. The quiet ones neither read nor write.
type methodSet struct {
	standIn string
	methods map[string]string
	quiet   string
}

var compressor = methodSet{"Sink", map[string]string{"HoldData": "Write", "Emit": "Flush Close"}, ""}

var methodSets = map[string]methodSet{
	"io.PipeReader": {"PipeReader", same("Read Close CloseWithError"), ""},
	"io.PipeWriter": {"PipeWriter", same("Write Close CloseWithError"), ""},
	"os.Process":    {"Process", map[string]string{"Kill": "Kill Signal"}, ""},
	"os/exec.Cmd": {"Cmd", map[string]string{
		"StdinPipe": "StdinPipe", "StdoutPipe": "StdoutPipe", "StderrPipe": "StderrPipe",
		"Start": "Start", "Wait": "Wait", "Run": "Run Output CombinedOutput",
	}, "String Environ"},

	"bufio.Scanner":         {"Source", same("Scan Buffer Err"), "Text Bytes Split"},
	"bufio.Reader":          {"Source", map[string]string{"Read": "Read", "Fetch": "ReadString ReadBytes ReadLine ReadSlice ReadByte ReadRune"}, "Size Buffered"},
	"archive/tar.Reader":    {"Source", map[string]string{"Parse": "Next", "Entry": "Read"}, ""},
	"compress/gzip.Reader":  {"Source", map[string]string{"Unpack": "Read"}, "Close"},
	"encoding/csv.Reader":   {"Source", map[string]string{"Parse": "Read"}, ""},
	"encoding/gob.Decoder":  {"Source", same("Decode"), ""},
	"encoding/json.Decoder": {"Source", same("Decode More"), "UseNumber DisallowUnknownFields"},
	"encoding/xml.Decoder":  {"Source", same("Decode"), ""},

	"bufio.Writer":          {"Sink", map[string]string{"HoldData": "Write", "Hold": "WriteString WriteByte WriteRune", "Flush": "Flush"}, "Size"},
	"archive/tar.Writer":    {"Sink", map[string]string{"Write": "Write", "Emit": "WriteHeader AddFS Close"}, "Flush"},
	"archive/zip.Writer":    {"Sink", map[string]string{"Part": "Create CreateHeader", "Emit": "Flush Close"}, "SetComment"},
	"compress/gzip.Writer":  compressor,
	"compress/zlib.Writer":  compressor,
	"compress/flate.Writer": compressor,
	"encoding/csv.Writer":   {"Sink", map[string]string{"Hold": "Write", "Flush": "Flush", "Emit": "WriteAll", "Err": "Error"}, ""},
	"encoding/gob.Encoder":  {"Sink", same("Encode"), ""},
	"encoding/json.Encoder": {"Sink", same("Encode"), "SetIndent SetEscapeHTML"},
	"encoding/xml.Encoder":  {"Sink", same("Encode"), "Indent"},
	"mime/multipart.Writer": {"Sink", map[string]string{
		"Part": "CreatePart CreateFormFile CreateFormField", "Emit": "WriteField Close",
	}, "Boundary SetBoundary FormDataContentType"},
}

// same is for methods whose stand-ins have their names.
func same(names string) map[string]string {
	methods := map[string]string{}
	for name := range strings.FieldsSeq(names) {
		methods[name] = name
	}
	return methods
}

var rows = allRows()

func allRows() map[string]StandIn {
	all := map[string]StandIn{}
	add := func(prefix, names string, s StandIn) {
		for name := range strings.FieldsSeq(names) {
			all[prefix+name] = s
		}
	}
	for name, s := range functions {
		all[name] = s
	}
	for standIn, names := range streams {
		add("", names, StandIn{OnStream, standIn})
	}
	for origin, set := range methodSets {
		receiver := "(*" + origin + ")."
		add(receiver, set.quiet, StandIn{OnOwn, "Nothing"})
		for method, names := range set.methods {
			add(receiver, names, StandIn{OnOwn, "(*" + set.standIn + ")." + method})
		}
	}
	return all
}

// Borrower returns what stands for the unknown code that in calls, if argument i leads
// to a pipe and the code is likely to use it only until it returns. Callee may be nil.
func Borrower(in *model.Instr, callee *model.Func, i int) (StandIn, bool) {
	if !reportsOutcome(in) || callee != nil && callee.Has(model.Spawns) {
		return StandIn{}, false
	}
	switch in.Args[i].Type.Name {
	case "io.Writer":
		return StandIn{name: "Produce"}, true
	case "io.Reader":
		// Library code may find the Close method, as package http does. An interface promises no such thing.
		return StandIn{name: "Consume"}, callee == nil || callee.Is(model.Abstract)
	}
	return StandIn{}, false
}

// reportsOutcome reports whether in returns an error, and nothing that could keep an argument.
func reportsOutcome(in *model.Instr) bool {
	results := Results(in)
	if !EndsInError(results) {
		return false
	}
	for _, r := range results[:len(results)-1] {
		if kind := r.Type.Kind; kind > model.String && kind != model.Struct && kind != model.Slice {
			return false
		}
	}
	return true
}

// Results returns those of the call in. A go or defer statement has none.
func Results(in *model.Instr) []model.Field {
	switch {
	case in.Dst == nil:
		return nil
	case in.Dst.Type.Kind == model.Tuple:
		return in.Dst.Type.Fields
	}
	return []model.Field{{Type: in.Dst.Type}}
}

// EndsInError reports whether the last of the results is an error.
func EndsInError(results []model.Field) bool {
	return len(results) > 0 && results[len(results)-1].Type.Name == "error"
}
