package main

// Logins from the generated stubs alone, which make two calls each and batch nothing.

import (
	"bytes"
	"crypto/rand"
	"encoding/base64"
	"fmt"
	"log"
	"os"
	"strings"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"passkey-signer/client/go/signerv1"
)

// otherCookies is 1 KB of the app's own cookies.
var otherCookies = strings.Repeat("cookie="+strings.Repeat("x", 119)+"; ", 8)

func dial(socket string, options ...grpc.DialOption) *grpc.ClientConn {
	options = append(options, grpc.WithTransportCredentials(insecure.NewCredentials()))
	return must(grpc.NewClient("unix:"+socket, options...))
}

func stubLogins(socket string) work {
	server := signerv1.NewSignerClient(dial(socket))
	return func(int) {
		issued := must(server.IssueChallenge(ctx, &signerv1.IssueChallengeRequest{UserId: user, Purpose: "login"}))
		verified := must(server.VerifyChallenge(ctx, &signerv1.VerifyChallengeRequest{
			UserId: user, Purpose: "login", Challenge: issued.Challenge, Token: issued.Token, RetryKey: retryKey(),
		}))
		if !bytes.Equal(verified.ChallengeBytes, issued.ChallengeBytes) {
			log.Fatal("another challenge came back")
		}
	}
}

func ceremonies(socket, configFile string) work {
	config := grpc.WithDefaultServiceConfig(string(must(os.ReadFile(configFile))))
	server := signerv1.NewCeremoniesClient(dial(socket, config))
	return func(int) {
		begun := must(server.BeginCeremony(ctx, &signerv1.BeginCeremonyRequest{
			CookieHeaders: [][]byte{[]byte(otherCookies)}, UserId: user, Purpose: "login",
		}))
		cookie, _, _ := strings.Cut(begun.SetCookieHeaders[0], ";")
		clientData := fmt.Appendf(nil,
			`{"type":"webauthn.get","challenge":"%s","origin":"https://example.com","crossOrigin":false}`,
			begun.Challenge)
		finished := must(server.FinishCeremony(ctx, &signerv1.FinishCeremonyRequest{
			CookieHeaders:  [][]byte{[]byte(otherCookies + cookie)},
			ClientDataJson: base64.RawURLEncoding.EncodeToString(clientData),
			Purpose:        "login",
			AnyUser:        true,
			RetryKey:       retryKey(),
		}))
		if finished.UserId != user || !bytes.Equal(finished.RawChallenge, begun.RawChallenge) {
			log.Fatal("another ceremony came back")
		}
	}
}

func retryKey() []byte {
	key := make([]byte, 16)
	must(rand.Read(key))
	return key
}
