package passkeysigner;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.time.Duration;
import passkeysigner.v1.IssueChallengeRequest;
import passkeysigner.v1.VerifyChallengeRequest;

/** Refuses what breaks a limit or could not arrive intact, before it can hold up other calls. */
final class Arguments {
  private static final int MAX_USER_ID_BYTES = 1024;
  private static final int MAX_PURPOSE_BYTES = 128;
  private static final int MAX_TOKEN_BYTES = 16 * 1024;
  private static final int MAX_CHALLENGE_BYTES = 16 * 1024;
  private static final long MAX_PROTOBUF_SECONDS = 315_576_000_000L;

  private Arguments() {}

  static <T> T present(String name, T value) {
    if (value == null) {
      throw invalid(name + " is missing");
    }
    return value;
  }

  static String text(String name, String value) {
    // Taking null for empty would turn a missing user into a usernameless login.
    present(name, value);
    if (!isUnicode(value)) {
      throw invalid(name + " must be valid Unicode");
    }
    return value;
  }

  static boolean isUserId(String value) {
    return isUnicode(value) && fits(value, MAX_USER_ID_BYTES);
  }

  static com.google.protobuf.Duration ttl(Duration ttl) {
    if (ttl == null || ttl.isNegative() || ttl.isZero()) {
      throw invalid("ttl must be above zero");
    }
    if (ttl.getSeconds() > MAX_PROTOBUF_SECONDS) {
      throw invalid("ttl is out of range");
    }
    return com.google.protobuf.Duration.newBuilder()
        .setSeconds(ttl.getSeconds())
        .setNanos(ttl.getNano())
        .build();
  }

  // The call checks the limits and the builders do not, so that apps catch the refusal where they
  // catch the sidecar's.
  static IssueChallengeRequest withinLimits(IssueRequest request) {
    IssueChallengeRequest message = present("request", request).message;
    limit("userId", message.getUserId(), MAX_USER_ID_BYTES);
    limit("purpose", message.getPurpose(), MAX_PURPOSE_BYTES);
    return message;
  }

  static VerifyChallengeRequest withinLimits(VerifyRequest request) {
    VerifyChallengeRequest message = present("request", request).message;
    limit("userId", message.getUserId(), MAX_USER_ID_BYTES);
    limit("purpose", message.getPurpose(), MAX_PURPOSE_BYTES);
    limit("token", message.getToken(), MAX_TOKEN_BYTES);
    limit("challenge", message.getChallenge(), MAX_CHALLENGE_BYTES);
    return message;
  }

  private static void limit(String name, String value, int bytes) {
    if (!fits(value, bytes)) {
      throw invalid(name + " is over the limit of " + bytes + " bytes");
    }
  }

  private static boolean fits(String value, int bytes) {
    return value.length() <= bytes && value.getBytes(UTF_8).length <= bytes;
  }

  /** Protobuf sends a lone surrogate as "?", which would make two users one. */
  private static boolean isUnicode(String value) {
    return value.codePoints().noneMatch(point -> Character.getType(point) == Character.SURROGATE);
  }

  static InvalidArgumentException invalid(String detail) {
    return new InvalidArgumentException("INVALID_ARGUMENT: " + detail, "INVALID_ARGUMENT");
  }
}
