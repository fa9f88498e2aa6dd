package passkeysigner;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.Gson;
import com.google.gson.GsonBuilder;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParseException;
import com.google.gson.JsonPrimitive;
import com.google.gson.Strictness;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Base64;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/**
 * The challenge cookies of one request. docs/integrating.md describes the format, and
 * tests/vectors/cookies.json checks that all languages agree.
 */
final class CookieJar {
  // For all Cookie headers together, and for clientDataJson.
  private static final int MAX_INPUT_BYTES = 64 * 1024;
  // What every browser stores, attributes included (RFC 6265, 6.1).
  private static final int MAX_COOKIE_BYTES = 4096;
  // nginx, Apache and Tomcat refuse a Cookie header over 8 KiB.
  private static final int MAX_HEADER_BYTES = 7168;
  // Our cookies' share of the header, which leaves room for the app's.
  private static final int MAX_TOTAL_BYTES = 4096;
  // nginx allows 4 KiB for all the headers of a response.
  private static final int MAX_DELETIONS = 16;
  // The cookie outlives its token, so that a late answer is told EXPIRED.
  private static final int GRACE_SECONDS = 60;
  // What timers in browsers can hold.
  private static final int MAX_TIMEOUT_MILLIS = Integer.MAX_VALUE;
  // JSON parsers differ in how deep they go. Browsers need one or two.
  private static final int MAX_BRACKETS = 100;
  // Next.js drops Max-Age=0 when it rewrites a response's cookies, and keeps Expires.
  private static final String EXPIRED = "Max-Age=0; Expires=Thu, 01 Jan 1970 00:00:00 GMT";

  // A looser reader lets a subdomain imitate "__Host-": with a comma inside the value of its own
  // cookie, or with a Unicode space before the name.
  private static final Pattern COOKIE =
      Pattern.compile("[ \t]*((?:__Host-)?passkey-[\\w-]{43})=(\"?)([\\w.-]+)\\2[ \t]*");
  private static final Pattern BASE64 = Pattern.compile("(?:[\\w-]*|[A-Za-z\\d+/]*)={0,2}");
  private static final Gson JSON = new GsonBuilder().setStrictness(Strictness.STRICT).create();

  /** What a request claims. Nothing here is true until the sidecar has verified it. */
  private record Cookie(String name, String token, String userId, double expiry) {}

  private final String header; // One character for each byte on the wire.
  private final String prefix;
  private final String attributes;
  private final List<Cookie> cookies;

  CookieJar(List<String> headers, boolean secure) {
    prefix = secure ? "__Host-passkey-" : "passkey-";
    attributes = "Path=/; HttpOnly; SameSite=Strict" + (secure ? "; Secure" : "");
    List<String> lines =
        Stream.ofNullable(headers)
            .flatMap(List::stream)
            .filter(line -> line != null && !line.isEmpty())
            .map(CookieJar::onTheWire)
            .toList();
    if (lines.stream().mapToLong(String::length).sum() > MAX_INPUT_BYTES) {
      throw Arguments.invalid(
          "the Cookie headers are over the limit of " + MAX_INPUT_BYTES + " bytes");
    }
    header = String.join("; ", lines);
    cookies =
        Stream.of(header.split(";"))
            .map(COOKIE::matcher)
            .filter(Matcher::matches)
            .filter(match -> match.group(1).startsWith(prefix))
            .filter(match -> match.group(3).length() <= MAX_COOKIE_BYTES)
            .map(match -> readCookie(match.group(1), match.group(3)))
            // Not every client sends its oldest cookie first.
            .sorted(Comparator.comparingDouble(Cookie::expiry))
            .toList();
  }

  /** Makes the new cookie, and deletes old cookies to make room for it. */
  BegunCeremony add(IssuedChallenge issued, Instant now) {
    long life = issued.expireTime().toEpochMilli() - now.toEpochMilli();
    // A test's clock can be years off.
    Duration timeout = Duration.ofMillis(Math.min(Math.max(1, life), MAX_TIMEOUT_MILLIS));
    String name = prefix + issued.challenge();
    long maxAge = timeout.toSeconds() + GRACE_SECONDS;
    String added = name + "=" + issued.token() + "; Max-Age=" + maxAge + "; " + attributes;
    if (added.length() > MAX_COOKIE_BYTES) {
      throw Arguments.invalid(
          "userId is too long: its cookie would be over "
              + MAX_COOKIE_BYTES
              + " bytes, and a browser would drop it");
    }
    List<String> setCookies = makeRoom(size(name, issued.token()));
    setCookies.add(added);
    return new BegunCeremony(issued.challengeBytes(), timeout, setCookies);
  }

  /**
   * Finds the token of the challenge that the browser answered. The sidecar compares an expected
   * user with the token's.
   */
  VerifyRequest find(String clientDataJson, String purpose, Optional<String> expectedUser) {
    String challenge = readChallenge(clientDataJson);
    String name = prefix + challenge;
    Cookie cookie =
        cookies.stream()
            .filter(each -> each.name.equals(name))
            .reduce((earlier, later) -> later)
            .orElseThrow(() -> new RejectedException("NO_TOKEN: " + whyNoToken(), "NO_TOKEN"));
    return VerifyRequest.builder()
        .userId(expectedUser.orElse(cookie.userId))
        .purpose(purpose)
        .challenge(challenge)
        .token(cookie.token)
        .build();
  }

  /** Deletes our oldest cookies, until the browser's next header fits both limits. */
  private List<String> makeRoom(int needed) {
    int ours = cookies.stream().mapToInt(old -> size(old.name, old.token)).sum();
    int room = Math.min(MAX_TOTAL_BYTES - ours, MAX_HEADER_BYTES - header.length());
    List<String> deletions = new ArrayList<>();
    for (Cookie old : cookies) {
      if (room >= needed || deletions.size() == MAX_DELETIONS) {
        break;
      }
      room += size(old.name, old.token);
      deletions.add(old.name + "=; " + EXPIRED + "; " + attributes);
    }
    return deletions;
  }

  /** Servers decode a header as Latin-1. Other text was decoded as UTF-8. */
  private static String onTheWire(String header) {
    if (header.length() > MAX_INPUT_BYTES) {
      return header; // It is refused unread.
    }
    boolean isLatin1 = ISO_8859_1.newEncoder().canEncode(header);
    return isLatin1 ? header : new String(header.getBytes(UTF_8), ISO_8859_1);
  }

  private static int size(String name, String token) {
    return (name + "=" + token + "; ").length();
  }

  private String whyNoToken() {
    if (header.isEmpty()) {
      return "the call had no Cookie header; "
          + "the browser sent no cookie, or the app did not pass the request's headers";
    }
    if (cookies.isEmpty()) {
      return "the Cookie header has no challenge cookie; "
          + "the cookie expired or was not stored, or a proxy changed it";
    }
    return "the Cookie header has only the cookies of other challenges; "
        + "another browser began this ceremony, or its cookie expired or was deleted to make room";
  }

  /** A token that cannot be read gets defaults. The sidecar then rejects it, with the reason. */
  private static Cookie readCookie(String name, String token) {
    JsonObject payload = parseObject(decode(token.split("\\.", 2)[0]));
    String userId = string(payload, "u").filter(Arguments::isUserId).orElse("");
    double expiry =
        payload.get("e") instanceof JsonPrimitive e && e.isNumber() ? e.getAsDouble() : 0;
    return new Cookie(name, token, userId, Double.isFinite(expiry) ? expiry : 0);
  }

  private static String readChallenge(String clientDataJson) {
    if (Arguments.present("clientDataJson", clientDataJson).length() > MAX_INPUT_BYTES) {
      throw Arguments.invalid("clientDataJson is over the limit of " + MAX_INPUT_BYTES + " bytes");
    }
    String text = decode(clientDataJson);
    if (text.chars().filter(c -> c == '{' || c == '[').count() <= MAX_BRACKETS) {
      Optional<String> challenge = string(parseObject(text), "challenge");
      if (challenge.isPresent()) {
        return withoutPadding(challenge.get());
      }
    }
    throw Arguments.invalid(
        "clientDataJson must be the base64url of a JSON object with a challenge");
  }

  /** Empty if this is not UTF-8 in base64url or in standard base64. */
  private static String decode(String lines) {
    // Android's Base64.DEFAULT breaks its lines.
    String encoded = lines.replace("\r", "").replace("\n", "");
    if (!BASE64.matcher(encoded).matches()) {
      return "";
    }
    try {
      String digits = withoutPadding(encoded).replace('+', '-').replace('/', '_');
      byte[] data = Base64.getUrlDecoder().decode(digits);
      return UTF_8.newDecoder().decode(ByteBuffer.wrap(data)).toString();
    } catch (IllegalArgumentException | CharacterCodingException unreadable) {
      return "";
    }
  }

  /** The regular expression "=+$" would take quadratic time on a sender's text. */
  private static String withoutPadding(String text) {
    int end = text.length();
    while (end > 0 && text.charAt(end - 1) == '=') {
      end--;
    }
    return text.substring(0, end);
  }

  /** Empty if the text is not a JSON object. Gson alone would skip a byte order mark. */
  private static JsonObject parseObject(String text) {
    try {
      JsonElement value = text.startsWith("\uFEFF") ? null : JSON.fromJson(text, JsonElement.class);
      return value instanceof JsonObject object ? object : new JsonObject();
    } catch (JsonParseException unreadable) {
      return new JsonObject();
    }
  }

  private static Optional<String> string(JsonObject object, String name) {
    return object.get(name) instanceof JsonPrimitive value && value.isString()
        ? Optional.of(value.getAsString())
        : Optional.empty();
  }
}
