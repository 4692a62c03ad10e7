package sense

import (
	"testing"

	"github.com/cogmac/cogmac/test/promise"
)

func TestTheSummarysFieldsAreAsPromised(t *testing.T) {
	promise.Check(t, "summary.txt", promise.Fields[bandSummary]("sense"))
}
