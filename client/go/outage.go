package passkeysigner

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"syscall"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// outage is the error of a call that ends without a verdict. last is the sidecar's latest refusal
// of the call, or nil.
func (c *connection) outage(cause error, last *UnavailableError) error {
	select {
	case <-c.closed:
		return &UnavailableError{message: errClosed.Error()}
	default:
	}
	if status.Code(cause) == codes.DeadlineExceeded {
		cause = context.DeadlineExceeded
	}
	outage := &UnavailableError{cause: cause}
	switch {
	case errors.Is(cause, context.Canceled):
		outage.message = fmt.Sprintf("the call to the sidecar on %s was cancelled", c.socket.path)
	case last == nil:
		outage.message = c.noAnswer(cause)
	case c.ready():
		outage.Reason, outage.message = last.Reason, last.message
	default:
		outage.Reason, outage.message = last.Reason, last.message+"; then "+c.noAnswer(cause)
	}
	return outage
}

func (c *connection) noAnswer(cause error) string {
	message := fmt.Sprintf("no answer from the sidecar on %s (%v)", c.socket.path, cause)
	if c.ready() {
		return message
	}
	switch err := c.probe(); {
	case err == nil:
		return message
	case errors.Is(err, fs.ErrPermission):
		message += ": this process has no permission to open the socket; " +
			"run it as the sidecar's user or as a member of its --socket-group"
	case errors.Is(err, syscall.ECONNREFUSED):
		message += ": the socket file is stale; either the sidecar died, " +
			"or the file is bind-mounted where its directory should be"
	default:
		message += fmt.Sprintf(": %v; is `passkey-signer serve` running?", err)
	}
	if c.socket.isDefault {
		message += " (PASSKEY_SIGNER_SOCKET is unset, so the client tried the default path)"
	}
	return message
}
