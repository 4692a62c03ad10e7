// Package pcap records a node's frames in a capture file, as they were on the air. docs/link.md
// gives the layout, and deploy/wireshark holds a dissector.
package pcap

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/cogmac/cogmac/internal/freename"
	"github.com/cogmac/cogmac/internal/phy"
	"github.com/cogmac/cogmac/internal/units"
	"github.com/cogmac/cogmac/radio"
)

// Fixed by the format.
const (
	linkTypeUser0 layers.LinkType = 147
	formatVersion                 = 1
	headerSize                    = 16
	sentBit                       = 1 << 0
	damagedBit                    = 1 << 1
)

const (
	maxFileSize = 1 * units.GiB
	maxWaiting  = 1024
)

// Frame is one frame, sent or heard.
type Frame struct {
	// Time is when it began.
	Time   time.Time
	Sent   bool
	Center radio.Hz // of its channel
	Rate   phy.Rate
	// SNR is for a frame that was heard.
	SNR radio.DB
	// Bytes is empty if the frame was damaged.
	Bytes []byte
}

// Writer writes frames to a file from a goroutine of its own, so that a slow or full disk costs
// the capture and never the link.
type Writer struct {
	file *os.File
	log  *slog.Logger
	// Write sends to waiting, and Close closes it.
	waiting chan Frame
	missed  atomic.Uint64
	stopped atomic.Bool
	done    chan struct{}
}

// Create starts a capture at path or, if that exists, at the first free name of the form
// frames.1.pcap, so that a restarted node keeps the capture of its last run.
func Create(path string, log *slog.Logger) (*Writer, error) { return create(path, maxFileSize, log) }

func create(path string, limit units.Size, log *slog.Logger) (*Writer, error) {
	file, err := createNew(path)
	if err != nil {
		return nil, err
	}
	if err := pcapgo.NewWriterNanos(file).WriteFileHeader(headerSize+phy.MaxPayload, linkTypeUser0); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	w := &Writer{file: file, log: log.With("pcap", file.Name()), waiting: make(chan Frame, maxWaiting), done: make(chan struct{})}
	w.log.Info("capturing frames")
	go func() {
		defer close(w.done)
		if err := w.drain(limit); err != nil {
			w.log.Error("the capture has stopped, and the link goes on", "error", err)
			w.stopped.Store(true)
		}
	}()
	return w, nil
}

func createNew(path string) (*os.File, error) {
	extension := filepath.Ext(path)
	return freename.Create(strings.TrimSuffix(path, extension), func(stem string) (*os.File, error) {
		return os.OpenFile(stem+extension, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o640)
	})
}

// Write records a copy of the frame. It never blocks, and must not follow Close.
func (w *Writer) Write(f Frame) {
	if w.stopped.Load() {
		return
	}
	f.Bytes = bytes.Clone(f.Bytes)
	select {
	case w.waiting <- f:
	default:
		w.missed.Add(1)
	}
}

// drain writes each record in one call, so that a killed node leaves a file that ends cleanly.
func (w *Writer) drain(limit units.Size) error {
	size, err := w.file.Seek(0, io.SeekCurrent)
	if err != nil {
		return err
	}
	var record bytes.Buffer
	encoder := pcapgo.NewWriterNanos(&record)
	for f := range w.waiting {
		record.Reset()
		data := f.encode()
		if err := encoder.WritePacket(gopacket.CaptureInfo{Timestamp: f.Time, CaptureLength: len(data), Length: len(data)}, data); err != nil {
			return err
		}
		if size+int64(record.Len()) > int64(limit) {
			return fmt.Errorf("it has reached %v", limit)
		}
		if _, err := w.file.Write(record.Bytes()); err != nil {
			return errors.Join(err, w.file.Truncate(size))
		}
		size += int64(record.Len())
	}
	return nil
}

func (f Frame) encode() []byte {
	var flags byte
	if f.Sent {
		flags |= sentBit
	}
	if len(f.Bytes) == 0 {
		flags |= damagedBit
	}
	data := append(make([]byte, 0, headerSize+len(f.Bytes)), formatVersion, flags, byte(f.Rate), 0)
	data = binary.BigEndian.AppendUint32(data, math.Float32bits(float32(f.SNR)))
	data = binary.BigEndian.AppendUint64(data, uint64(math.Round(float64(f.Center))))
	return append(data, f.Bytes...)
}

// Close writes the frames that are waiting and closes the file.
func (w *Writer) Close() error {
	close(w.waiting)
	<-w.done
	if missed := w.missed.Load(); missed > 0 {
		w.log.Warn("the disk was too slow for some frames", "missed", missed)
	}
	return w.file.Close()
}
