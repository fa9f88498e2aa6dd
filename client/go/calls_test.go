package passkeysigner

import (
	"testing"

	"passkey-signer/client/go/signerv1"
)

func TestOnlyAPresentResponseIsAYes(t *testing.T) {
	results := []*signerv1.VerifyChallengeResult{
		{Outcome: &signerv1.VerifyChallengeResult_Response{Response: &signerv1.VerifyChallengeResponse{}}},
		{},
		{Outcome: &signerv1.VerifyChallengeResult_Error{Error: &signerv1.Error{Code: 0}}},
	}
	outcomes := unpack(len(results), results, nil)
	if outcomes[0].err != nil {
		t.Errorf("a response gave %v", outcomes[0].err)
	}
	mismatched := unpack(2, results[:1], nil)
	for i, got := range append(outcomes[1:], mismatched...) {
		if got.err == nil {
			t.Errorf("case %d gave %v", i, got)
		}
	}
}
