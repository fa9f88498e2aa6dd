package main

import (
	"bytes"
	"context"
	"log"
	"slices"

	passkeysigner "passkey-signer/client/go"
	"passkey-signer/client/go/signerv1"
)

const challengeBytes = 32

var ctx = context.Background()

// logins also serves for the empty handler, whose challenges have a length of zero.
func logins(socket string, length int) work {
	client := must(passkeysigner.New(passkeysigner.Options{Socket: socket}))
	return func(int) {
		issued := issue(client)
		if len(issued.ChallengeBytes) != length {
			log.Fatal("the challenge has another length")
		}
		verify(client, issued)
	}
}

// verifies issues all its tokens before the clock starts.
func verifies(socket string, count int, singly bool) work {
	issuer := must(passkeysigner.New(passkeysigner.Options{Socket: socket}))
	issued := make([]passkeysigner.IssuedChallenge, count)
	run(func(n int) { issued[n] = issue(issuer) }, 0, count)
	client := must(passkeysigner.New(passkeysigner.Options{Socket: socket, DisableBatching: singly}))
	return func(n int) { verify(client, issued[n]) }
}

func batches(socket string) work {
	server := signerv1.NewSignerClient(dial(socket))
	request := &signerv1.BatchIssueChallengesRequest{
		Requests: slices.Repeat([]*signerv1.IssueChallengeRequest{{UserId: user}}, batchSize),
	}
	return func(int) {
		results := must(server.BatchIssueChallenges(ctx, request)).GetResults()
		for i := range batchSize {
			if results[i].GetResponse().GetToken() == "" {
				log.Fatal("no token came back: ", results[i].GetError())
			}
		}
	}
}

func issue(client *passkeysigner.Client) passkeysigner.IssuedChallenge {
	return must(client.IssueChallenge(ctx, passkeysigner.IssueRequest{UserID: user}))
}

func verify(client *passkeysigner.Client, issued passkeysigner.IssuedChallenge) {
	verified := must(client.VerifyChallenge(ctx, passkeysigner.VerifyRequest{
		UserID: user, Challenge: issued.Challenge, Token: issued.Token,
	}))
	if !bytes.Equal(verified.ChallengeBytes, issued.ChallengeBytes) {
		log.Fatal("another challenge came back")
	}
}
