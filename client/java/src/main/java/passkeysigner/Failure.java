package passkeysigner;

import com.google.protobuf.Any;
import com.google.protobuf.InvalidProtocolBufferException;
import com.google.rpc.ErrorInfo;
import io.grpc.Metadata;
import io.grpc.Status;
import io.grpc.protobuf.StatusProto;
import java.io.IOException;
import java.net.BindException;
import java.net.ConnectException;
import java.nio.file.Files;
import java.util.stream.Stream;

/**
 * Why an attempt failed. The one place that decides what may be repeated, and which exception a
 * failure is. The reason is the sidecar's, or empty if the sidecar gave none.
 */
record Failure(Kind kind, String reason, String message, Throwable cause) {
  enum Kind {
    REJECTED,
    INVALID,
    /** No connection was made, so nothing was sent. */
    UNSENT,
    /** As {@link #UNSENT}, because this user may not open the socket. */
    DENIED,
    /** The request may have arrived, but its answer did not. */
    BROKEN,
    /** The sidecar or its store cannot answer now. */
    BUSY,
    /** The deadline passed. */
    TIMEOUT,
    /** An outage that another attempt would not fix. */
    FINAL
  }

  static final Failure CLOSED = outage("the client is closed", null);

  static Failure outage(String message, Throwable cause) {
    return new Failure(Kind.FINAL, "", message, cause);
  }

  /** What the sidecar said, of a single call or of one item in a batch. */
  static Failure refusal(Status.Code code, String reason, String message) {
    Kind kind = Kind.FINAL;
    if (code == Status.Code.UNAUTHENTICATED) {
      kind = Kind.REJECTED;
    } else if (code == Status.Code.INVALID_ARGUMENT) {
      kind = Kind.INVALID;
    } else if (reason.equals("STORE_UNAVAILABLE") || reason.equals("OVERLOADED")) {
      kind = Kind.BUSY;
    }
    return new Failure(kind, reason, message, null);
  }

  /** A status without a reason came from gRPC and not from the sidecar, so it is no verdict. */
  static Failure of(Status status, Metadata trailers, boolean sent, SocketPath socket) {
    String reason = reasonOf(status, trailers);
    if (!reason.isEmpty()) {
      return refusal(status.getCode(), reason, status.getDescription());
    }
    // The JDK's messages follow the locale, but it has a type for EACCES and one for ECONNREFUSED.
    if (!sent && causedBy(status, BindException.class)) {
      String advice =
          "this user has no permission to open it or its folder; run the app in the group that"
              + " `passkey-signer serve --socket-group` names";
      return noAnswer(Kind.DENIED, socket, advice, status);
    }
    if (!sent && causedBy(status, ConnectException.class)) {
      String advice =
          "the socket file is stale: the sidecar died, or the file and not its directory is"
              + " bind-mounted and the sidecar has restarted";
      return noAnswer(Kind.UNSENT, socket, advice, status);
    }
    Kind kind = kindOf(status, sent);
    if (!sent && Files.notExists(socket.path())) {
      String advice = "there is no such socket; is `passkey-signer serve` running?";
      return noAnswer(kind, socket, advice, status);
    }
    String detail = status.asException().getMessage().lines().findFirst().orElse("");
    return noAnswer(kind, socket, detail, status);
  }

  /** The deadline passed. {@code connecting} is why the socket cannot be opened, or null. */
  static Failure timedOut(SocketPath socket, IOException connecting) {
    return of(Status.DEADLINE_EXCEEDED.withCause(connecting), new Metadata(), false, socket);
  }

  /** This failure, still carrying the last reason that the sidecar gave before it. */
  Failure after(Failure refusal) {
    if (refusal == null || !reason.isEmpty()) {
      return this;
    }
    return new Failure(kind, refusal.reason, refusal.message + "; then " + message, cause);
  }

  /** A new one each time, since the callers of a batch must not share a stack trace. */
  SignerException exception() {
    return switch (kind) {
      case REJECTED -> new RejectedException(message, reason);
      case INVALID -> new InvalidArgumentException(message, reason);
      default -> new UnavailableException(message, reason, cause);
    };
  }

  /** A connection that breaks inside a frame or a write shows as INTERNAL or UNKNOWN. */
  private static Kind kindOf(Status status, boolean sent) {
    Kind broken = sent ? Kind.BROKEN : Kind.UNSENT;
    return switch (status.getCode()) {
      case UNAVAILABLE, CANCELLED, INTERNAL -> broken;
      case UNKNOWN -> causedBy(status, IOException.class) ? broken : Kind.FINAL;
      case DEADLINE_EXCEEDED -> Kind.TIMEOUT;
      default -> Kind.FINAL;
    };
  }

  private static Failure noAnswer(Kind kind, SocketPath socket, String detail, Status status) {
    String message = "no answer from the sidecar on " + socket.path() + ": " + detail;
    if (socket.isDefault()) {
      message += " (PASSKEY_SIGNER_SOCKET is unset, so the client tried the default path)";
    }
    return new Failure(kind, "", message, status.asRuntimeException());
  }

  private static boolean causedBy(Status status, Class<? extends Throwable> type) {
    return Stream.iterate(status.getCause(), cause -> cause != null, Throwable::getCause)
        .anyMatch(type::isInstance);
  }

  private static String reasonOf(Status status, Metadata trailers) {
    try {
      for (Any detail : StatusProto.fromStatusAndTrailers(status, trailers).getDetailsList()) {
        if (detail.is(ErrorInfo.class)) {
          return detail.unpack(ErrorInfo.class).getReason();
        }
      }
      return "";
    } catch (InvalidProtocolBufferException | IllegalArgumentException unreadable) {
      return "";
    }
  }
}
