package iqfile

import (
	"cmp"
	"crypto/sha512"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/cogmac/cogmac/internal/sigmf"
)

// largestHashed bounds the recordings whose SHA-512 is checked, which is slower than sensing them.
const largestHashed = 64 << 20

// metadataPath returns the .sigmf-meta file that describes path, if it is SigMF. A path may be
// either file of a recording, or what their names share.
func metadataPath(path string) (string, bool) {
	switch strings.ToLower(filepath.Ext(path)) {
	case sigmf.MetaExtension:
		return path, true
	case sigmf.DataExtension:
		return sibling(path, sigmf.MetaExtension), true
	}
	base := strings.TrimSuffix(path, ".sigmf-") // as a shell completes it
	return base + sigmf.MetaExtension, !exists(path) && exists(base+sigmf.MetaExtension)
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return !errors.Is(err, fs.ErrNotExist)
}

// sibling swaps the extension, for one in upper case if that is what there is.
func sibling(path, extension string) string {
	base := strings.TrimSuffix(path, filepath.Ext(path))
	if upper := base + strings.ToUpper(extension); !exists(base+extension) && exists(upper) {
		return upper
	}
	return base + extension
}

func (o *opener) sigmfFiles(metaPath, asked string) error {
	file, err := os.Open(metaPath)
	if errors.Is(err, fs.ErrNotExist) && metaPath != asked {
		return o.dataWithoutMetadata(asked, metaPath)
	}
	if err != nil {
		return err
	}
	defer file.Close()
	meta, err := sigmf.Read(file)
	if err != nil {
		if metaPath != asked {
			err = fmt.Errorf("%s: %w", filepath.Base(metaPath), err)
		}
		return err
	}
	dataPath := sibling(metaPath, sigmf.DataExtension)
	if dataset := meta.Global.Dataset; dataset != "" {
		if dataset != filepath.Base(dataset) {
			return fmt.Errorf("core:dataset = %.80q: must be the bare name of a file beside the metadata", dataset)
		}
		// Renaming a pair of files often leaves the old name here.
		if named := filepath.Join(filepath.Dir(metaPath), dataset); exists(named) || !exists(dataPath) {
			dataPath = named
		}
	}
	o.source, err = openSource(o.ctx, dataPath)
	switch {
	case errors.Is(err, fs.ErrNotExist) && meta.Global.MetadataOnly:
		return errors.New("has no samples: it sets core:metadata_only")
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("its samples are missing: put %s beside it", filepath.Base(dataPath))
	case err != nil:
		return err
	}
	if err := o.sigmfDataset(meta, extent{size: o.source.size}); err != nil {
		return err
	}
	if o.bytes == o.source.size && o.bytes != unknown {
		o.dataFile = dataPath
	}
	return nil
}

func (o *opener) dataWithoutMetadata(path, metaPath string) (err error) {
	if o.source, err = openSource(o.ctx, path); err != nil {
		return err
	}
	if !o.formatGiven() {
		return fmt.Errorf("%w its sample format: put %s beside it, or %s", ErrOptionNeeded, filepath.Base(metaPath), formatCure)
	}
	return o.content(path, "")
}

// sigmfDataset takes in the metadata of the dataset that lies in the given part of the source.
func (o *opener) sigmfDataset(meta sigmf.Summary, dataset extent) error {
	global := meta.Global
	if global.Channels > 1 {
		return fmt.Errorf("core:num_channels = %d: only one stream of samples can be read, so split the recording", global.Channels)
	}
	o.datatype, o.sampleRate, o.captures = global.Datatype, global.SampleRate, meta.Captures
	stored, err := o.storedType()
	if err != nil {
		return err
	}
	offset := o.orderCaptures(global.Offset)
	for _, s := range meta.Sent {
		o.sent = append(o.sent, sigmf.Stretch{Start: s.Start - offset, End: s.End - offset})
	}
	slices.SortFunc(o.sent, func(a, b sigmf.Stretch) int { return cmp.Compare(a.Start, b.Start) })
	if err := o.placeCaptures(dataset, global.TrailingBytes, stored); err != nil {
		return err
	}
	matches, err := o.checkHash(dataset, global.SHA512)
	if err != nil || matches || o.bytes == unknown {
		return err
	}
	if have, want := o.bytes/stored.size(), meta.Annotated-offset; have < want {
		return o.truncated("it has %d samples, and its annotations reach sample %d", have, want)
	}
	return nil
}

// orderCaptures sorts the captures and counts them from the file's first sample. It returns the
// offset that it took off: indices should include core:offset, but some writers leave it out.
func (o *opener) orderCaptures(offset int64) int64 {
	if len(o.captures) == 0 {
		o.captures = []sigmf.Capture{{Start: offset}}
	}
	slices.SortStableFunc(o.captures, func(a, b sigmf.Capture) int { return cmp.Compare(a.Start, b.Start) })
	if o.captures[0].Start < offset {
		offset = 0
	}
	for i := range o.captures {
		o.captures[i].Start -= offset
	}
	return offset
}

// placeCaptures finds the samples between the headers that each capture may have.
func (o *opener) placeCaptures(dataset extent, trailingBytes int64, stored datatype) error {
	end := dataset.offset + dataset.size - trailingBytes
	if dataset.size == unknown {
		if end = 2 * mostBytes; trailingBytes > 0 {
			return errors.New("core:trailing_bytes needs a file whose size is known: unpack it first")
		}
	}
	var extents []extent
	position, sample := dataset.offset, int64(0)
	for i, c := range o.captures {
		if room := end - position - c.HeaderBytes; room < 0 || room/stored.size() < c.Start-sample {
			if err := o.truncated("its samples end before capture %d, which starts at sample %d", i, c.Start); err != nil {
				return err
			}
			o.captures, end = o.captures[:max(i, 1)], min(end, position+min(c.Start-sample, end/stored.size())*stored.size())
			break
		}
		before := extent{position, (c.Start - sample) * stored.size()}
		if c.HeaderBytes > 0 {
			extents = append(extents, before)
			position, sample = position+before.size+c.HeaderBytes, c.Start
		}
	}
	last := extent{position, max(0, end-position)}
	o.bytes = sample*stored.size() + last.size
	if dataset.size == unknown {
		last.size, o.bytes = unknown, unknown
	}
	o.next = listExtents(append(extents, last)...)
	return nil
}

// checkHash reports whether the dataset is known to match its hash, and warns if it is known not to.
func (o *opener) checkHash(dataset extent, want string) (bool, error) {
	if want == "" || dataset.size == unknown || dataset.size > largestHashed || o.source.seek == nil {
		return false, nil
	}
	if err := o.source.moveTo(dataset.offset); err != nil {
		return false, err
	}
	hash := sha512.New()
	if _, err := io.CopyN(hash, o.source, dataset.size); err != nil {
		return false, err
	}
	matches := strings.EqualFold(hex.EncodeToString(hash.Sum(nil)), want)
	if !matches {
		o.warn("its samples do not match core:sha512, so they are truncated, damaged or edited")
	}
	return matches, nil
}
