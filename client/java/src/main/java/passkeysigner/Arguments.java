package passkeysigner;

import com.google.protobuf.MessageLite;
import java.time.Duration;

/** Refuses what could not reach the sidecar intact. The sidecar checks every other limit. */
final class Arguments {
  private static final int MAX_REQUEST_BYTES = 4 * 1024 * 1024;
  private static final long MAX_PROTOBUF_SECONDS = 315_576_000_000L;

  private Arguments() {}

  static String text(String name, String value) {
    // Taking null for empty would turn a missing user into a usernameless login.
    if (value == null) {
      throw Failures.invalid(name + " is missing");
    }
    // Protobuf sends a lone surrogate as "?", which would make two users one.
    if (value.codePoints().anyMatch(point -> Character.getType(point) == Character.SURROGATE)) {
      throw Failures.invalid(name + " must be valid Unicode");
    }
    return value;
  }

  static com.google.protobuf.Duration ttl(Duration ttl) {
    if (ttl == null || ttl.isNegative() || ttl.isZero()) {
      throw Failures.invalid("ttl must be above zero");
    }
    if (ttl.getSeconds() > MAX_PROTOBUF_SECONDS) {
      throw Failures.invalid("ttl is out of range");
    }
    return com.google.protobuf.Duration.newBuilder()
        .setSeconds(ttl.getSeconds())
        .setNanos(ttl.getNano())
        .build();
  }

  /** The server's gRPC would refuse a larger request without a reason, as if in an outage. */
  static <M extends MessageLite> M withinLimit(M request) {
    if (request.getSerializedSize() > MAX_REQUEST_BYTES) {
      throw Failures.invalid("the request is over the limit of 4 MiB");
    }
    return request;
  }
}
