package config

import (
	"errors"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"github.com/cogmac/cogmac/internal/phy"
	"github.com/cogmac/cogmac/internal/units"
	"github.com/cogmac/cogmac/radio"
)

// Link is the [link] section.
type Link struct {
	Pair    string
	KeyFile string
	// Encrypt is false if frames are only to be authenticated.
	Encrypt              bool
	AllowUnauthenticated bool
	// Rate is nil for a rate that adapts to each channel.
	Rate       *phy.Rate
	QueueSize  units.Size
	QueueDelay time.Duration

	// SNR is that at which the pair hears each other, in a scenario.
	SNR radio.DB

	// The rest is set in node files only. An empty or zero value turns the feature off.
	TUN                   string
	Address               netip.Prefix
	MTU                   int
	UDPListen, UDPForward string
	Generate              bool
	Pcap                  string
}

// Faults is the [faults] section: the chances that a frame is lost on purpose.
type Faults struct {
	AckLoss, DataLoss float64
}

func readFaults(t *table) Faults {
	return Faults{AckLoss: get(t, "ack_loss", 0, probability), DataLoss: get(t, "data_loss", 0, probability)}
}

const defaultLinkSNR = 25

var interfaceName = matching(`[\w][\w.-]{0,14}`, `an interface name of 1 to 15 letters and digits, such as "cog0"`)

func readLink(t *table) Link {
	l := Link{
		Pair:                 get(t, "pair", "cogmac", name),
		KeyFile:              filePath(t, "key_file"),
		Encrypt:              get(t, "encrypt", true, boolean),
		AllowUnauthenticated: get(t, "allow_unauthenticated", false, boolean),
		Rate:                 get(t, "rate", nil, modemRate),
		QueueSize:            get(t, "queue_size", 256*units.KiB, within(units.ParseSize, 2*units.KiB, 16*units.MiB)),
		QueueDelay:           get(t, "queue_delay", 5*time.Second, duration(time.Millisecond, time.Hour)),
	}
	if t.doc.kind == scenarioFile {
		l.SNR = get(t, "snr", defaultLinkSNR, snr)
		return l
	}
	l.TUN = get(t, "tun", "", interfaceName)
	l.Address = get(t, "address", netip.Prefix{}, prefix)
	l.MTU = get(t, "mtu", 1500, count(576, 9000))
	l.UDPListen = get(t, "udp_listen", "", hostPort)
	l.UDPForward = get(t, "udp_forward", "", hostPort)
	l.Generate = get(t, "generate", false, boolean)
	l.Pcap = filePath(t, "pcap")
	if l.Address.IsValid() && l.TUN == "" {
		t.conflict("address", `needs an interface to go on: add tun = "cog0"`)
	}
	checkOnePort(t, l)
	return l
}

// checkOnePort refuses two ways in for traffic, since the far end could not tell their packets apart.
func checkOnePort(t *table, l Link) {
	var chosen []string
	for _, port := range []struct {
		key string
		on  bool
	}{{"tun", l.TUN != ""}, {"udp_listen", l.UDPListen != ""}, {"udp_forward", l.UDPListen == "" && l.UDPForward != ""}, {"generate", l.Generate}} {
		if port.on {
			chosen = append(chosen, port.key)
		}
	}
	if len(chosen) > 1 {
		t.conflict(chosen[1], "a link has one way in for traffic, and %s is set too: remove one", chosen[0])
	}
	if l.UDPListen != "" && l.UDPListen == l.UDPForward {
		t.conflict("udp_forward", "is also udp_listen, so every packet would be sent straight back: choose another port")
	}
}

// modemRate reads "auto", as nil, or a rate's name with any case, spaces and hyphens.
func modemRate(text string) (*phy.Rate, error) {
	bare := func(s string) string {
		return strings.ToLower(strings.NewReplacer(" ", "", "-", "", "_", "").Replace(s))
	}
	if bare(text) == "auto" {
		return nil, nil
	}
	var names []string
	for rate := range phy.Rates {
		if bare(text) == bare(rate.String()) {
			return &rate, nil
		}
		names = append(names, strconv.Quote(rate.String()))
	}
	return nil, errors.New(`must be "auto" or one of ` + strings.Join(names, ", "))
}

func prefix(text string) (netip.Prefix, error) {
	p, err := netip.ParsePrefix(text)
	if err != nil {
		return p, errors.New(`must be an address with its prefix length, such as "10.77.0.1/24"`)
	}
	return p, nil
}
