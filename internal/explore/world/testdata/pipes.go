package pipes

import (
	"archive/tar"
	"bufio"
	"bytes"
	"compress/gzip"
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"mime/multipart"
	"net"
	"net/http"
	"os"
	"strings"
)

type Store interface {
	Put(ctx context.Context, name string, body io.Reader) error
	Dump(to io.Writer) error
	Attach(to io.Writer)
}

func UploadFails(ctx context.Context, s Store, src io.Reader) error {
	pr, pw := io.Pipe()
	// fixed: defer pr.Close()
	go func() {
		zw := gzip.NewWriter(pw)
		_, err := io.Copy(zw, src)
		if err == nil {
			err = zw.Close() // hangs
		}
		pw.CloseWithError(err)
	}()
	return s.Put(ctx, "backup", pr)
}

func WriterLeavesOpen(v any) ([]byte, error) {
	pr, pw := io.Pipe()
	go func() {
		if err := json.NewEncoder(pw).Encode(v); err != nil {
			// fixed: pw.CloseWithError(err)
			return
		}
		pw.Close()
	}()
	return io.ReadAll(pr) // hangs
}

func WritesBeforeReader(name string) (*http.Response, error) {
	pr, pw := io.Pipe()
	form := multipart.NewWriter(pw)
	fill := func() {
		form.WriteField("name", name) // hangs
		pw.CloseWithError(form.Close())
	}
	fill() // fixed: go fill()
	return http.Post("/", form.FormDataContentType(), pr)
}

func ScannerGivesUp(s Store, each func(string)) error {
	pr, pw := io.Pipe()
	done := make(chan struct{})
	go func() {
		defer close(done)
		for sc := bufio.NewScanner(pr); sc.Scan(); {
			each(sc.Text())
		}
		// fixed: io.Copy(io.Discard, pr)
	}()
	var transcript bytes.Buffer
	err := s.Dump(io.MultiWriter(&transcript, pw)) // hangs
	pw.Close()
	<-done
	return err
}

func ClosesTooLate(dst io.Writer, src io.Reader) (int, error) {
	pr, pw := io.Pipe()
	defer pw.Close()
	counted := make(chan int, 1)
	go func() {
		defer pr.Close()
		var head [4]byte
		n := 0
		for ; ; n++ {
			if _, err := io.ReadFull(pr, head[:]); err != nil { // hangs
				break
			}
		}
		counted <- n
	}()
	_, err := io.Copy(dst, io.TeeReader(src, pw))
	// fixed: pw.Close()
	return <-counted, err
}

func DecoderGivesUp(src io.Reader, use func(string)) error {
	pr, pw := io.Pipe()
	// fixed: defer pr.Close()
	go func() {
		_, err := io.Copy(pw, src) // hangs
		pw.CloseWithError(err)
	}()
	for dec := json.NewDecoder(pr); ; {
		var s string
		if err := dec.Decode(&s); err != nil {
			return err
		}
		use(s)
	}
}

func ArchiveLeftEarly(names []string, wanted string) bool {
	pr, pw := io.Pipe()
	// fixed: defer pr.Close()
	go func() {
		defer pw.Close()
		tw := tar.NewWriter(pw)
		for _, name := range names {
			if tw.WriteHeader(&tar.Header{Name: name}) != nil { // hangs
				return
			}
		}
	}()
	for tr := tar.NewReader(pr); ; {
		if h, err := tr.Next(); err != nil || h.Name == wanted {
			return err == nil
		}
	}
}

func NeverFlushed() string {
	a, b := net.Pipe()
	defer a.Close()
	go func() {
		w := bufio.NewWriter(b)
		fmt.Fprintln(w, "hello")
		// fixed: w.Flush()
	}()
	line, _ := bufio.NewReader(a).ReadString('\n') // hangs
	return line
}

// Archive has a reader that can fail and leave.
type Archive struct {
	pw   *io.PipeWriter
	done chan error
}

func OpenArchive(ctx context.Context, s Store) *Archive {
	pr, pw := io.Pipe()
	a := &Archive{pw, make(chan error, 1)}
	go func() {
		// fixed: defer pr.Close()
		a.done <- s.Put(ctx, "archive", pr)
	}()
	return a
}

func (a *Archive) Append(line string) error {
	_, err := io.WriteString(a.pw, line) // hangs
	return err
}

func (a *Archive) Close() error { a.pw.Close(); return <-a.done }

func ReadsOnlyTheHead(s Store) ([]byte, error) {
	pr, pw := io.Pipe()
	// fixed: defer pr.Close()
	go func() { pw.CloseWithError(s.Dump(pw)) }() // hangs
	return io.ReadAll(io.LimitReader(pr, 1024))
}

// The rest is correct.

func OwnLinesAreShort(n int) (lines int) {
	pr, pw := io.Pipe()
	go func() {
		defer pw.Close()
		for i := range n {
			fmt.Fprintf(pw, "%d\n", i)
		}
	}()
	for sc := bufio.NewScanner(pr); sc.Scan(); {
		lines++
	}
	return lines
}

func TwoWritesOneRead() [10]byte {
	pr, pw := io.Pipe()
	go func() {
		pw.Write([]byte("hello"))
		pw.Write([]byte("world"))
	}()
	var buf [10]byte
	io.ReadFull(pr, buf[:])
	return buf
}

func OneWriteTwoReads() (head, body [5]byte) {
	pr, pw := io.Pipe()
	go pw.Write([]byte("helloworld"))
	io.ReadFull(pr, head[:])
	io.ReadFull(pr, body[:])
	return head, body
}

func SinksDoNotFail(s Store) (string, error) {
	pr, pw := io.Pipe()
	go func() { pw.CloseWithError(s.Dump(pw)) }()
	var text strings.Builder
	if _, err := io.Copy(io.MultiWriter(&text, sha256.New(), os.Stdout, io.Discard), pr); err != nil {
		return "", err
	}
	return text.String(), nil
}

func ClientClosesBody(s Store) (*http.Response, error) {
	pr, pw := io.Pipe()
	go func() { pw.CloseWithError(s.Dump(pw)) }()
	return http.Post("/", "text/plain", pr)
}

func HandedOut(s Store) io.ReadCloser {
	pr, pw := io.Pipe()
	go func() { pw.CloseWithError(s.Dump(pw)) }()
	return pr
}

func WriterIsKept(s Store) {
	pr, pw := io.Pipe()
	go func() { io.Copy(os.Stderr, pr) }()
	s.Attach(pw)
}

func Conversation() string {
	client, server := net.Pipe()
	defer client.Close()
	go func() {
		for r := bufio.NewReader(server); ; {
			line, err := r.ReadString('\n')
			if err != nil {
				return
			}
			io.WriteString(server, line)
		}
	}()
	r := bufio.NewReader(client)
	io.WriteString(client, "a\n")
	first, _ := r.ReadString('\n')
	io.WriteString(client, "b")
	io.WriteString(client, "\n")
	second, _ := r.ReadString('\n')
	return first + second
}
