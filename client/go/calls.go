package passkeysigner

import (
	"context"
	"errors"

	"google.golang.org/grpc/codes"

	"passkey-signer/client/go/signerv1"
)

func (c *connection) issue(
	ctx context.Context, requests []*signerv1.IssueChallengeRequest,
) []outcome[*signerv1.IssueChallengeResponse] {
	if len(requests) == 1 {
		reply := new(signerv1.IssueChallengeResponse)
		err := c.invoke(ctx, signerv1.Signer_IssueChallenge_FullMethodName, requests[0], reply)
		return []outcome[*signerv1.IssueChallengeResponse]{{reply, err}}
	}
	reply := new(signerv1.BatchIssueChallengesResponse)
	err := c.invoke(ctx, signerv1.Signer_BatchIssueChallenges_FullMethodName,
		&signerv1.BatchIssueChallengesRequest{Requests: requests}, reply)
	return unpack(len(requests), reply.GetResults(), err)
}

func (c *connection) verify(
	ctx context.Context, requests []*signerv1.VerifyChallengeRequest,
) []outcome[*signerv1.VerifyChallengeResponse] {
	if len(requests) == 1 {
		reply := new(signerv1.VerifyChallengeResponse)
		err := c.invoke(ctx, signerv1.Signer_VerifyChallenge_FullMethodName, requests[0], reply)
		return []outcome[*signerv1.VerifyChallengeResponse]{{reply, err}}
	}
	reply := new(signerv1.BatchVerifyChallengesResponse)
	err := c.invoke(ctx, signerv1.Signer_BatchVerifyChallenges_FullMethodName,
		&signerv1.BatchVerifyChallengesRequest{Requests: requests}, reply)
	return unpack(len(requests), reply.GetResults(), err)
}

type batchResult[Response any] interface {
	GetResponse() *Response
	GetError() *signerv1.Error
}

// unpack gives each request of a batch its outcome. Only a present response is a success.
func unpack[Response any, Result batchResult[Response]](
	requests int, results []Result, err error,
) []outcome[*Response] {
	if err == nil && len(results) != requests {
		err = errors.New("the reply does not match the batch")
	}
	outcomes := make([]outcome[*Response], requests)
	for i := range outcomes {
		if err != nil {
			outcomes[i].err = err
		} else if response := results[i].GetResponse(); response != nil {
			outcomes[i].response = response
		} else if failure := results[i].GetError(); failure != nil {
			outcomes[i].err = refusal(codes.Code(failure.GetCode()), failure.GetReason(), failure.GetMessage())
		} else {
			outcomes[i].err = errors.New("the result is empty")
		}
	}
	return outcomes
}
