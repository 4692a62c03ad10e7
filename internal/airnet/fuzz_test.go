package airnet

import (
	"bytes"
	"context"
	"io"
	"net"
	"testing"
	"testing/synctest"
	"time"

	"github.com/cogmac/cogmac/internal/rtl"
	"github.com/cogmac/cogmac/radio"
)

func message(k kind, parts ...[]byte) []byte {
	var buf bytes.Buffer
	_ = writeMessage(&buf, k, parts...)
	return buf.Bytes()
}

// talk sends each piece a little after the last, and throws the answers away.
func talk(conn net.Conn, pieces ...[]byte) {
	defer conn.Close()
	go io.Copy(io.Discard, conn) //nolint:errcheck // it ends with the connection
	for _, piece := range pieces {
		_, _ = conn.Write(piece)
		time.Sleep(15 * ms)
	}
}

func FuzzServer(f *testing.F) {
	asRadio := message(kindHello, []byte(`{"version":1,"radio":{"profile":"realistic"}}`))
	asAntenna := message(kindHello, []byte(`{"version":1,"antenna":{"sample_rate_hz":500000,"format":2,"noise_floor_dbfs":-30}}`))
	r := fixed(request{Center: free.Center, Window: radio.Span{End: 2 * time.Hour}, Samples: 4})
	f.Add(asRadio, message(kindReceive, r), message(kindTransmit, r, make([]byte, 8)))
	f.Add(asAntenna, message(kindEmit, r, []byte("12345678")), message(kindHear, r))
	f.Add(asRadio, message(kindReceive, r), message(kindCancel))
	f.Fuzz(func(t *testing.T, hello, first, second []byte) {
		inBubble(t, func(t *testing.T, a *testAir) {
			talk(a.connect(), hello, first, second)
			good := a.open(t, "")
			if p := listen(t, good, free.Center, 0, 50*ms); !(p < 1e6) {
				t.Errorf("another client then heard a power of %v", p)
			}
		})
	})
}

func FuzzRTLTCPServer(f *testing.F) {
	f.Add(rtl.Command{Code: rtl.SetFrequency, Value: 915e6}.Append(rtl.Command{Code: rtl.SetSampleRate, Value: 250e3}.Append(nil)))
	f.Fuzz(func(t *testing.T, commands []byte) {
		synctest.Test(t, func(t *testing.T) {
			a := startAir(t, (*Server).ServeRTLTCP)
			talk(a.connect(), commands, nil)
			if _, err := rtl.ReadHeader(a.connect()); err != nil {
				t.Errorf("the next client got %v", err)
			}
		})
	})
}

func FuzzClient(f *testing.F) {
	greeting := message(kindAnswer, []byte(`{"info":{"Format":2,"SampleRate":1e6},"monotonic_ns":0}`))
	f.Add(greeting, message(kindAnswer, fixed(outcome{}), []byte("1234")))
	f.Add(greeting, message(kindFailure, []byte("\x01late")))
	f.Fuzz(func(t *testing.T, greeting, answer []byte) {
		synctest.Test(t, func(t *testing.T) {
			defer time.Sleep(time.Second) // for the talker to finish
			r, err := open(t.Context(), func(context.Context, string, string) (net.Conn, error) {
				client, conn := net.Pipe()
				go talk(conn, greeting, answer)
				return client, nil
			}, "", RadioChoice{})
			if err != nil {
				return
			}
			defer r.Close()
			if got, err := r.Receive(t.Context(), 0, 0, radio.MakeSamples(r.Info().Format, 2)); err == nil && got.Samples != 2 {
				t.Errorf("got %+v and no error", got)
			}
		})
	})
}
