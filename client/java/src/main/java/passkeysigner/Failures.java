package passkeysigner;

import com.google.protobuf.Any;
import com.google.protobuf.InvalidProtocolBufferException;
import com.google.rpc.ErrorInfo;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import io.grpc.protobuf.StatusProto;
import java.nio.file.Path;

/** The one place that decides which exception a failure is. */
final class Failures {
  private Failures() {}

  static InvalidArgumentException invalid(String detail) {
    return new InvalidArgumentException("INVALID_ARGUMENT: " + detail, "INVALID_ARGUMENT");
  }

  static UnavailableException closed() {
    return new UnavailableException("the client is closed", "", null);
  }

  /** A status without a reason came from gRPC and not from the sidecar, so it is no verdict. */
  static SignerException of(StatusRuntimeException failure, Path socket) {
    String reason = reasonOf(failure);
    if (reason.isEmpty()) {
      String message = "no answer from the sidecar on %s (%s); is `passkey-signer serve` running?";
      return new UnavailableException(message.formatted(socket, brief(failure)), "", failure);
    }
    Status status = failure.getStatus();
    return switch (status.getCode()) {
      case UNAUTHENTICATED -> new RejectedException(status.getDescription(), reason);
      case INVALID_ARGUMENT -> new InvalidArgumentException(status.getDescription(), reason);
      default -> new UnavailableException(status.getDescription(), reason, null);
    };
  }

  /** The text of a missed deadline holds the last failure to connect, with all its stack trace. */
  private static String brief(StatusRuntimeException failure) {
    String firstLine = failure.getMessage().lines().findFirst().orElse("");
    return firstLine.replaceFirst(": .*Exception: ", ": ");
  }

  private static String reasonOf(StatusRuntimeException failure) {
    try {
      for (Any detail : StatusProto.fromThrowable(failure).getDetailsList()) {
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
