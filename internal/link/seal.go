package link

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/binary"
	"math"

	"github.com/cogmac/cogmac/radio"
)

// Fixed by the air format.
const (
	tagSize   = 12
	nonceSize = 12
	keyLabel  = "cogmac link 1 "
)

// keying is all that both ends must share for a frame to open.
type keying struct {
	key  Key
	info string
}

// newKeying binds the key to the pair's name and channels. Plans name channels by index, so ends
// whose lists differ would otherwise link up, and then look for each other in different places.
func newKeying(key Key, pair string, channels []radio.Band) keying {
	var list []byte
	for _, band := range channels {
		list = binary.BigEndian.AppendUint64(list, uint64(math.Round(float64(band.Center))))
		list = binary.BigEndian.AppendUint64(list, uint64(math.Round(float64(band.Width))))
	}
	digest := sha256.Sum256(list)
	return keying{key: key, info: keyLabel + string(digest[:]) + pair}
}

// route is what a frame is bound to without carrying it, so that it opens nowhere else.
type route struct {
	channel  int
	listener sessionID // bound by short frames only: a long one must open for a restarted listener
}

// sealer seals and opens the frames of one session.
type sealer struct{ aead cipher.AEAD }

func (k keying) sealerOf(session sessionID) sealer {
	salt := binary.BigEndian.AppendUint64(nil, uint64(session))
	derived := must(hkdf.Key(sha256.New, k.key.secret(), salt, k.info, keySize))
	return sealer{must(cipher.NewGCMWithTagSize(must(aes.NewCipher(derived)), tagSize))}
}

// must is for calls that fail only on a wrong size, when the size is a constant.
func must[T any](value T, err error) T {
	if err != nil {
		panic("link: " + err.Error())
	}
	return value
}

// frameBuffer returns room for a frame and a little more. With a tag of under 16 bytes, the amd64
// code of Go's GCM reads and writes up to 3 bytes past the tag, whatever the slice's capacity.
func frameBuffer(size int) []byte { return make([]byte, 0, size+aes.BlockSize) }

func (s sealer) seal(h header, r route, body []byte) []byte {
	frame := h.append(frameBuffer(h.size() + len(body) + tagSize))
	if h.clear {
		frame, body = append(frame, body...), nil
	}
	return s.aead.Seal(frame, nonce(h), body, associatedData(h, r, frame))
}

// open returns a copy of the frame's body. h is the frame's header, with the counter in full.
func (s sealer) open(h header, r route, frame []byte) (body []byte, ok bool) {
	frame = append(frameBuffer(len(frame)), frame...)
	sealedFrom := h.size()
	if h.clear {
		sealedFrom = len(frame) - tagSize
	}
	body = append(body, frame[h.size():sealedFrom]...)
	body, err := s.aead.Open(body, nonce(h), frame[sealedFrom:], associatedData(h, r, frame[:sealedFrom]))
	return body, err == nil
}

func nonce(h header) []byte {
	return binary.BigEndian.AppendUint64(make([]byte, nonceSize-8, nonceSize), h.counter)
}

func associatedData(h header, r route, unencrypted []byte) []byte {
	if h.long {
		r.listener = 0
	}
	data := make([]byte, 0, 2+8+len(unencrypted))
	data = binary.BigEndian.AppendUint16(data, uint16(r.channel))
	data = binary.BigEndian.AppendUint64(data, uint64(r.listener))
	return append(data, unencrypted...)
}
