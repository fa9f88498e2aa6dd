package passkeysigner

import (
	"context"
	"strings"
	"time"

	healthpb "google.golang.org/grpc/health/grpc_health_v1"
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
	// KeysReadTime is when shared keys were last read from Redis. It is zero until then, and for
	// other sources.
	KeysReadTime time.Time
	// UnopenedKeyEntries counts the shared keys' entries that this sidecar cannot open.
	UnopenedKeyEntries int
	// RedisPrefix starts every Redis key, and must be the same on all hosts. It is empty without Redis.
	RedisPrefix string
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
	reply, err := ask[signerv1.GetStatusResponse](
		ctx, c, signerv1.Signer_GetStatus_FullMethodName, new(signerv1.GetStatusRequest))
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
		Version:            reply.GetVersion(),
		KeySource:          reply.GetKeySource(),
		Keys:               keys,
		KeysDigest:         reply.GetKeysDigest(),
		NextRotationTime:   timeIfSet(reply.GetNextRotationTime()),
		ReplayStore:        reply.GetReplayStore(),
		ReplayScope:        reply.GetReplayScope(),
		Warnings:           reply.GetWarnings(),
		KeysReadTime:       timeIfSet(reply.GetKeysReadTime()),
		UnopenedKeyEntries: int(reply.GetUnopenedKeyEntries()),
		RedisPrefix:        reply.GetRedisPrefix(),
	}, nil
}

// IsServing is the health check. It is false while the sidecar drains or has no key to sign with.
// No sidecar at all is an [*UnavailableError], as in any call.
func (c *Client) IsServing(ctx context.Context) (bool, error) {
	reply, err := ask[healthpb.HealthCheckResponse](
		ctx, c, healthpb.Health_Check_FullMethodName, new(healthpb.HealthCheckRequest))
	return reply.GetStatus() == healthpb.HealthCheckResponse_SERVING, err
}

func ask[Reply any](ctx context.Context, c *Client, method string, request any) (*Reply, error) {
	return withRetries(ctx, c, idempotent, func(ctx context.Context, _ bool) (*Reply, error) {
		reply := new(Reply)
		return reply, c.connection.invoke(ctx, method, request, reply)
	})
}

func timeIfSet(stamp *timestamppb.Timestamp) time.Time {
	if stamp == nil {
		return time.Time{}
	}
	return stamp.AsTime()
}
