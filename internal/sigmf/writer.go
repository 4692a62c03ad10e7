package sigmf

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/google/renameio/v2"

	"github.com/cogmac/cogmac/radio"
)

// Writer records what a radio hears as a .sigmf-data and a .sigmf-meta file. The metadata on disk
// is valid from the first samples on, and complete after Close. A Writer is not safe for concurrent
// use.
type Writer struct {
	info     radio.Info
	metaPath string
	meta     *Metadata
	data     *os.File
	samples  int64

	// Where the last write ended.
	center radio.Hz
	end    time.Duration
}

// Create starts a recording whose files are named base plus their extensions. It fails with
// fs.ErrExist if either is there already. The datatype and sample rate are the radio's.
func Create(base string, info radio.Info, global Global) (*Writer, error) {
	global.Datatype, global.SampleRate = Datatype(info.Format), info.SampleRate
	w := &Writer{info: info, metaPath: base + MetaExtension, meta: NewMetadata(global)}
	if _, err := os.Lstat(w.metaPath); err == nil {
		return nil, &fs.PathError{Op: "create", Path: w.metaPath, Err: fs.ErrExist}
	}
	var err error
	if w.data, err = os.OpenFile(base+DataExtension, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666); err != nil {
		return nil, err
	}
	return w, nil
}

// Write appends the samples that the radio heard at center in the span. A retune or a gap starts a
// new capture. If Write fails, the recording ends with the write before.
func (w *Writer) Write(center radio.Hz, span radio.Span, samples radio.Samples) error {
	first := w.samples == 0
	_, err := w.data.WriteAt(samples.Bytes, w.dataSize())
	if err == nil && (first || center != w.center || span.Start != w.end) {
		capture := Capture{Start: w.samples, GlobalIndex: new(w.info.SampleRate.Samples(span.Start)), Frequency: &center}
		if !w.info.Origin.IsZero() {
			capture.Time = w.info.Origin.Add(span.Start)
		}
		err = w.meta.AddCapture(capture)
	}
	if err != nil {
		return errors.Join(err, w.data.Truncate(w.dataSize()))
	}
	w.samples += int64(samples.Len())
	w.center, w.end = center, span.End
	if first {
		return w.saveMetadata()
	}
	return nil
}

// Samples returns how many samples have been written, which is the index of the next.
func (w *Writer) Samples() int64 { return w.samples }

// Size returns no less than the bytes that both files will take if the Writer is closed now.
func (w *Writer) Size() int64 { return w.dataSize() + w.meta.Size() }

func (w *Writer) dataSize() int64 { return w.samples * int64(w.info.Format.Size()) }

// Annotate adds an annotation, which must cover only samples that are written by Close.
func (w *Writer) Annotate(a Annotation) error { return w.meta.Annotate(a) }

// Close completes the metadata.
func (w *Writer) Close() error {
	if err := w.data.Close(); errors.Is(err, os.ErrClosed) {
		return nil
	} else if err != nil {
		return errors.Join(err, w.meta.Close())
	}
	return errors.Join(w.saveMetadata(), w.meta.Close())
}

func (w *Writer) saveMetadata() error {
	file, err := renameio.NewPendingFile(w.metaPath, renameio.WithTempDir(filepath.Dir(w.metaPath)), renameio.WithPermissions(0o666))
	if err != nil {
		return err
	}
	if err := w.meta.Encode(file); err != nil {
		return errors.Join(err, file.Cleanup())
	}
	return errors.Join(file.CloseAtomicallyReplace(), file.Cleanup())
}
