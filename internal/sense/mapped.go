package sense

import (
	"context"
	"fmt"
	"os"
	"runtime/debug"

	"golang.org/x/sys/unix"

	"github.com/cogmac/cogmac/radio"
)

// mappedBytes is how much of a file is mapped at a time.
const mappedBytes = 4 << 20

// hugePage is what mappings are rounded out to, so that the kernel can map the file cache's large
// pages whole, and not 4 KiB at a time.
const hugePage = 2 << 20

// streamMapped is like stream for a file that holds just the samples, with sample number r.next at
// index r.next+stored. It maps the file, because copying it takes half as long as the FFT. If that
// cannot be done, it returns nil and leaves the rest to stream.
func (r *blockReader) streamMapped(ctx context.Context, path string, stored int64, use func(block) error) error {
	file, err := os.Open(path)
	if err != nil {
		return nil // stream has the file open already
	}
	defer file.Close()
	format := r.rx.Info().Format
	size := int64(format.Size())
	most := mappedBytes / size / int64(r.unit) * int64(r.unit)
	for most > 0 && r.end-r.next >= most {
		if err := ctx.Err(); err != nil {
			return err
		}
		offset := (r.next + stored) * size
		lead := offset % hugePage
		mapped, err := unix.Mmap(int(file.Fd()), offset-lead, int(lead+most*size+hugePage-1)/hugePage*hugePage, unix.PROT_READ, unix.MAP_SHARED)
		if err != nil {
			return nil // not every file system can map
		}
		_ = unix.Madvise(mapped, unix.MADV_SEQUENTIAL) // only a hint
		err = useMapped(path, block{Samples: radio.Samples{Format: format, Bytes: mapped[lead:][:most*size]}, start: r.next}, use)
		_ = unix.Munmap(mapped) // it fails only on a range that was never mapped
		if err != nil {
			return err
		}
		r.next += most
	}
	return nil
}

// useMapped turns the fault that comes of a file being cut short, or unreadable, into an error.
func useMapped(path string, b block, use func(block) error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case interface{ Addr() uintptr }:
			err = fmt.Errorf("%s: it was truncated, or became unreadable, while it was being read", path)
		default:
			panic(cause)
		}
	}()
	return use(b)
}
