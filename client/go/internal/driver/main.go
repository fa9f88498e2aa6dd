// Driver lets the shared client tests call this client. See tests/clients/drivers.py.
package main

import (
	"context"
	"encoding/hex"
	"encoding/json"
	"errors"
	"io"
	"log"
	"net/http/httptest"
	"os"
	"slices"
	"sync"
	"time"
	"unicode"

	passkeysigner "passkey-signer/client/go"
)

type call struct {
	ID        int
	Op        string
	UserID    string `json:"user_id"`
	Purpose   string
	Challenge string
	Token     string
	TTL       int64 `json:"ttl_ms"`
	Timeout   int64 `json:"timeout_ms"`

	Secure         bool
	CookieHeaders  []string        `json:"cookie_headers"`
	ClientDataJSON string          `json:"client_data_json"`
	ExpectedUser   json.RawMessage `json:"expected_user"` // Nil if absent.
}

// headers gives the bytes that net/http would give.
func (c call) headers() (headers []string) {
	for _, text := range c.CookieHeaders {
		headers = append(headers, onTheWire(text))
	}
	return headers
}

func onTheWire(text string) string {
	var latin1 []byte
	for _, character := range text {
		if character > unicode.MaxLatin1 {
			return text
		}
		latin1 = append(latin1, byte(character))
	}
	return string(latin1)
}

type reply map[string]any

func main() {
	client, err := passkeysigner.New(passkeysigner.Options{
		Socket:          os.Args[1],
		DisableBatching: slices.Contains(os.Args[2:], "--no-batching"),
		DisableRetries:  slices.Contains(os.Args[2:], "--no-retries"),
	})
	if err != nil {
		log.Fatal(err)
	}
	defer client.Close()

	var output sync.Mutex
	write := func(line reply) {
		output.Lock()
		defer output.Unlock()
		if err := json.NewEncoder(os.Stdout).Encode(line); err != nil {
			log.Fatal(err)
		}
	}
	write(reply{"ready": true})

	var calls sync.WaitGroup
	defer calls.Wait()
	for input := json.NewDecoder(os.Stdin); ; {
		var c call
		if err := input.Decode(&c); errors.Is(err, io.EOF) {
			return
		} else if err != nil {
			log.Fatal(err)
		}
		calls.Go(func() {
			line, err := perform(client, c)
			if err != nil {
				line = describe(err)
			}
			line["id"] = c.ID
			write(line)
		})
	}
}

func perform(client *passkeysigner.Client, c call) (reply, error) {
	ctx := context.Background()
	if c.Timeout != 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, time.Duration(c.Timeout)*time.Millisecond)
		defer cancel()
	}
	cookies := passkeysigner.ChallengeCookies{Signer: client, Insecure: !c.Secure}
	request := passkeysigner.IssueRequest{
		UserID: c.UserID, Purpose: c.Purpose, TTL: time.Duration(c.TTL) * time.Millisecond,
	}
	switch c.Op {
	case "begin":
		begun, err := cookies.Begin(ctx, c.headers(), request)
		response := httptest.NewRecorder()
		begun.SetCookiesOn(response)
		return reply{
			"challenge":     begun.Challenge(),
			"challenge_hex": hex.EncodeToString(begun.ChallengeBytes),
			"timeout_ms":    begun.Timeout.Milliseconds(),
			"set_cookies":   response.Header().Values("Set-Cookie"),
		}, err
	case "finish":
		done, err := finish(ctx, cookies, c)
		return reply{
			"challenge":     done.Challenge(),
			"challenge_hex": hex.EncodeToString(done.ChallengeBytes),
			"user_id":       done.UserID,
		}, err
	case "health":
		serving, err := client.IsServing(ctx)
		return reply{"serving": serving}, err
	case "issue":
		issued, err := client.IssueChallenge(ctx, request)
		return reply{
			"challenge":     issued.Challenge,
			"token":         issued.Token,
			"challenge_hex": hex.EncodeToString(issued.ChallengeBytes),
			"expire_ms":     issued.ExpireTime.UnixMilli(),
			"key_id":        issued.KeyID,
		}, err
	}
	verified, err := client.VerifyChallenge(ctx, passkeysigner.VerifyRequest{
		UserID: c.UserID, Purpose: c.Purpose, Challenge: c.Challenge, Token: c.Token,
	})
	return reply{
		"challenge_hex": hex.EncodeToString(verified.ChallengeBytes),
		"expire_ms":     verified.ExpireTime.UnixMilli(),
		"key_id":        verified.KeyID,
	}, err
}

func finish(
	ctx context.Context, cookies passkeysigner.ChallengeCookies, c call,
) (passkeysigner.FinishedCeremony, error) {
	if c.ExpectedUser == nil {
		return cookies.Finish(ctx, c.headers(), c.ClientDataJSON, c.Purpose)
	}
	var userID string // Stays empty for null.
	if err := json.Unmarshal(c.ExpectedUser, &userID); err != nil {
		log.Fatal(err)
	}
	return cookies.FinishForUser(ctx, c.headers(), c.ClientDataJSON, c.Purpose, userID)
}

func describe(err error) reply {
	line := reply{"message": err.Error()}
	switch err := err.(type) {
	case *passkeysigner.RejectedError:
		line["error"], line["reason"] = "rejected", err.Reason
	case *passkeysigner.UnavailableError:
		line["error"], line["reason"] = "unavailable", err.Reason
	case *passkeysigner.InvalidArgumentError:
		line["error"], line["reason"] = "invalid", err.Reason
	default:
		log.Fatalf("an error of the undocumented type %T: %v", err, err)
	}
	return line
}
