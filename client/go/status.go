package passkeysigner

import (
	"context"
	"strings"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	"passkey-signer/client/go/signerv1"
)

// Status is what an operator needs to know of a running sidecar.
type Status struct {
	Version   string
	KeySource string
	Keys      []KeyInfo
	// KeysDigest is the same on hosts that agree on their keys.
	KeysDigest string
	// NextRotationTime is zero if no rotation is planned.
	NextRotationTime time.Time
	// ReplayStore is "sqlite", "redis" or "off".
	ReplayStore string
	// ReplayScope is how far single use reaches: "host", "shared" or "none".
	ReplayScope string
	Warnings    []string
}

// KeyInfo is a key without its secret. A time that the key does not have is zero.
type KeyInfo struct {
	ID string
	// State is "staged", "current", "previous" or "expired".
	State        string
	RotateTime   time.Time
	ActivateTime time.Time
	ExpireTime   time.Time
}

// Status describes the sidecar's keys and replay store.
func (c *Client) Status(ctx context.Context) (Status, error) {
	ctx, cancel := c.withDeadline(ctx)
	defer cancel()
	reply := new(signerv1.GetStatusResponse)
	err := c.connection.retrying(ctx, signerv1.Signer_GetStatus_FullMethodName,
		new(signerv1.GetStatusRequest), reply)
	if err != nil {
		return Status{}, err
	}
	keys := make([]KeyInfo, len(reply.GetKeys()))
	for i, key := range reply.GetKeys() {
		keys[i] = KeyInfo{
			ID:           key.GetId(),
			State:        strings.ToLower(strings.TrimPrefix(key.GetState().String(), "KEY_STATE_")),
			RotateTime:   timeIfSet(key.GetRotateTime()),
			ActivateTime: timeIfSet(key.GetActivateTime()),
			ExpireTime:   timeIfSet(key.GetExpireTime()),
		}
	}
	return Status{
		Version:          reply.GetVersion(),
		KeySource:        reply.GetKeySource(),
		Keys:             keys,
		KeysDigest:       reply.GetKeysDigest(),
		NextRotationTime: timeIfSet(reply.GetNextRotationTime()),
		ReplayStore:      reply.GetReplayStore(),
		ReplayScope:      reply.GetReplayScope(),
		Warnings:         reply.GetWarnings(),
	}, nil
}

func timeIfSet(stamp *timestamppb.Timestamp) time.Time {
	if stamp == nil {
		return time.Time{}
	}
	return stamp.AsTime()
}
