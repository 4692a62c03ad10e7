package sense

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"

	"github.com/google/renameio/v2"
)

// An outputFile replaces its path only once it is whole.
type outputFile struct {
	*bufio.Writer
	path             string
	replace, abandon func() error
}

func (f *outputFile) commit() error {
	if err := f.Flush(); err != nil {
		return err
	}
	return f.replace()
}

// createOutput refuses to replace a file unless it is empty or its opening matches earlier.
func createOutput(path string, earlier *regexp.Regexp) (*outputFile, error) {
	f := &outputFile{path: path}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		// A pipe or a device, such as /dev/stderr, cannot be replaced.
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return nil, err
		}
		f.Writer, f.replace, f.abandon = bufio.NewWriter(file), file.Close, file.Close
	} else {
		if head := opening(path); len(head) > 0 && !earlier.Match(head) {
			return nil, errors.New("is there already, and is not an earlier output of this kind: remove it, or choose another name")
		}
		if target, err := filepath.EvalSymlinks(path); err == nil {
			path = target
		}
		file, err := renameio.NewPendingFile(path, renameio.WithTempDir(filepath.Dir(path)),
			renameio.WithPermissions(0o666), renameio.WithExistingPermissions())
		if cause, ok := errors.AsType[*os.PathError](err); ok {
			return nil, fmt.Errorf("cannot write in %s: %w", filepath.Dir(path), cause.Err)
		} else if err != nil {
			return nil, err
		}
		f.Writer, f.replace, f.abandon = bufio.NewWriter(file), file.CloseAtomicallyReplace, file.Cleanup
	}
	return f, nil
}

// opening returns the first bytes of a file, or none if it cannot be read.
func opening(path string) []byte {
	file, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer file.Close()
	head, _ := io.ReadAll(io.LimitReader(file, 4<<10))
	return head
}

// samePath reports whether two names are one file, or would be once it is made.
func samePath(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	if errA == nil && errB == nil {
		return os.SameFile(infoA, infoB)
	}
	absA, errA := filepath.Abs(a)
	absB, errB := filepath.Abs(b)
	return b != "" && errA == nil && errB == nil && absA == absB
}

// writesTo reports whether a stream has been redirected to the plain file at path.
func writesTo(stream io.Writer, path string) bool {
	file, ok := stream.(*os.File)
	if !ok {
		return false
	}
	opened, errOpened := file.Stat()
	named, errNamed := os.Stat(path)
	return errOpened == nil && errNamed == nil && opened.Mode().IsRegular() && os.SameFile(opened, named)
}
