package passkeysigner

import "google.golang.org/grpc/codes"

// RejectedError means that the token is not good: refuse the login.
type RejectedError struct {
	// Reason is the first check that failed, such as "EXPIRED". Later releases may add reasons.
	Reason  string
	message string
}

func (e *RejectedError) Error() string { return e.message }

// UnavailableError means that there is no verdict: the sidecar or its store is down or overloaded,
// no key may sign, or the caller's context ended. After a verification the token may be used up,
// so start the login again.
type UnavailableError struct {
	// Reason is the sidecar's, such as "STORE_UNAVAILABLE". It is empty if no answer came.
	Reason  string
	message string
	cause   error
}

func (e *UnavailableError) Error() string { return e.message }

// Unwrap lets [errors.Is] find [context.Canceled] and [context.DeadlineExceeded].
func (e *UnavailableError) Unwrap() error { return e.cause }

// InvalidArgumentError means that an argument breaks a limit. The same call will fail again.
type InvalidArgumentError struct {
	// Reason is "INVALID_ARGUMENT".
	Reason  string
	message string
}

func (e *InvalidArgumentError) Error() string { return e.message }

// refusal is the error for a failure that the sidecar itself reported.
func refusal(code codes.Code, reason, message string) error {
	switch code {
	case codes.Unauthenticated:
		return &RejectedError{Reason: reason, message: message}
	case codes.InvalidArgument:
		return &InvalidArgumentError{Reason: reason, message: message}
	default:
		return &UnavailableError{Reason: reason, message: message}
	}
}

func invalid(detail string) error {
	return refusal(codes.InvalidArgument, "INVALID_ARGUMENT", "INVALID_ARGUMENT: "+detail)
}

func closedError() error {
	return &UnavailableError{message: "the client is closed"}
}
