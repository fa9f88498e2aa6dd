package main

import (
	"bytes"
	"context"
	"log"
	"slices"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	passkeysigner "passkey-signer/client/go"
	"passkey-signer/client/go/signerv1"
)

var ctx = context.Background()

func sidecarLogins() func(int) {
	client, err := passkeysigner.New(passkeysigner.Options{Socket: *socket})
	check(err)
	return func(int) {
		issued, err := client.IssueChallenge(ctx, passkeysigner.IssueRequest{UserID: user})
		check(err)
		verified, err := client.VerifyChallenge(ctx, passkeysigner.VerifyRequest{
			UserID: user, Challenge: issued.Challenge, Token: issued.Token,
		})
		check(err)
		if !bytes.Equal(verified.ChallengeBytes, issued.ChallengeBytes) {
			log.Fatal("another challenge came back")
		}
	}
}

// rawVerify sends a fresh token in every call, which h2load cannot. The floor answers with nothing.
func rawVerify(expectChallenge bool) func(int) {
	requests, server := freshTokens(*count**batch), dial(*socket)
	return func(n int) {
		if *batch == 1 {
			reply, err := server.VerifyChallenge(ctx, requests[n])
			check(err)
			if expectChallenge && len(reply.GetChallengeBytes()) != 32 {
				log.Fatal("no challenge came back")
			}
			return
		}
		some := requests[n**batch : (n+1)**batch]
		reply, err := server.BatchVerifyChallenges(ctx, &signerv1.BatchVerifyChallengesRequest{Requests: some})
		check(err)
		for i := range some {
			if result := reply.GetResults()[i]; result.GetResponse() == nil {
				log.Fatal(result.GetError())
			}
		}
	}
}

func freshTokens(wanted int) []*signerv1.VerifyChallengeRequest {
	server := dial(*issuer)
	issue := slices.Repeat([]*signerv1.IssueChallengeRequest{{UserId: user}}, 1000)
	var requests []*signerv1.VerifyChallengeRequest
	for len(requests) < wanted {
		reply, err := server.BatchIssueChallenges(ctx, &signerv1.BatchIssueChallengesRequest{Requests: issue})
		check(err)
		for _, result := range reply.GetResults() {
			issued := result.GetResponse()
			requests = append(requests, &signerv1.VerifyChallengeRequest{
				UserId: user, Challenge: issued.GetChallenge(), Token: issued.GetToken(),
			})
		}
	}
	return requests
}

func dial(path string) signerv1.SignerClient {
	channel, err := grpc.NewClient("unix:"+path, grpc.WithTransportCredentials(insecure.NewCredentials()))
	check(err)
	return signerv1.NewSignerClient(channel)
}
