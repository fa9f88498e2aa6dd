package passkeysigner

import (
	"cmp"

	"google.golang.org/grpc/codes"
)

// RejectedError means that the token is not good: refuse the login.
type RejectedError struct {
	// Reason is the first check that failed, such as "EXPIRED". Later releases may add reasons.
	Reason  string
	message string
}

func (e *RejectedError) Error() string {
	return cmp.Or(e.message, e.Reason, "the token is rejected")
}

// UnavailableError means that there is no verdict: the sidecar or its store is down or overloaded,
// no key may sign, or the caller's context ended. After a verification the token may be used up,
// so start the login again.
type UnavailableError struct {
	// Reason is the sidecar's last, such as "STORE_UNAVAILABLE". It is empty if no answer came.
	Reason    string
	message   string
	cause     error
	retryable bool // Another attempt may get a verdict.
}

func (e *UnavailableError) Error() string {
	return cmp.Or(e.message, e.Reason, "the sidecar is unavailable")
}

// Unwrap lets [errors.Is] find [context.Canceled] and [context.DeadlineExceeded].
func (e *UnavailableError) Unwrap() error { return e.cause }

// InvalidArgumentError means that an argument breaks a limit. The same call will fail again.
type InvalidArgumentError struct {
	// Reason is "INVALID_ARGUMENT".
	Reason  string
	message string
}

func (e *InvalidArgumentError) Error() string {
	return cmp.Or(e.message, e.Reason, "an argument is invalid")
}

// refusal is the error for a failure that the sidecar itself reported.
func refusal(code codes.Code, reason, message string) error {
	switch code {
	case codes.Unauthenticated:
		return &RejectedError{Reason: reason, message: message}
	case codes.InvalidArgument:
		return &InvalidArgumentError{Reason: reason, message: message}
	default:
		retryable := code == codes.Unavailable || code == codes.ResourceExhausted
		return &UnavailableError{Reason: reason, message: message, retryable: retryable}
	}
}

func invalid(detail string) error {
	return refusal(codes.InvalidArgument, "INVALID_ARGUMENT", "INVALID_ARGUMENT: "+detail)
}
