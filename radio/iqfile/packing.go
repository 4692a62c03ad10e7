package iqfile

import (
	"bytes"
	"fmt"
)

// packers lists how their files begin. Read as samples, such a file would pass for loud noise.
var packers = []struct{ magic, cure string }{
	{"\x1f\x8b\x08", "gzip: unpack it, or give it as a file whose name ends in " + gzipExtension},
	{"\xfd7zXZ\x00", "xz: unpack it first"},
	{"\x28\xb5\x2f\xfd", "zstd: unpack it first"},
	{"BZh91AY&SY", "bzip2: unpack it first"},
	{"PK\x03\x04", "zip: unpack it first"},
	{"7z\xbc\xaf\x27\x1c", "7-Zip: unpack it first"},
}

// refusePacked returns an error if these are the first bytes of a compressed file.
func refusePacked(head []byte) error {
	for _, p := range packers {
		if bytes.HasPrefix(head, []byte(p.magic)) {
			return fmt.Errorf("is packed with %s", p.cure)
		}
	}
	return nil
}
