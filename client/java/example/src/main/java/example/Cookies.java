package example;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;

/** The cookies of one request. A token travels in one: only the browser that began can finish. */
final class Cookies {
  /** Trust neither part until the sidecar has verified them. */
  record Kept(String handle, String token) {}

  private static final String TOKEN = "passkey-token-";
  private static final String SESSION = "passkey-session";
  private static final int MAX_TOKENS = 8;

  final List<String> toSet = new ArrayList<>();
  private final Map<String, String> received = new LinkedHashMap<>();
  private final String prefix;
  private final String secure;

  Cookies(String header, boolean https) {
    // The prefix keeps a sibling subdomain from planting a cookie. It needs HTTPS.
    prefix = https ? "__Host-" : "";
    secure = https ? "; Secure" : "";
    Pattern.compile("(?:^|; )" + prefix + "(passkey-[\\w-]+)=([\\w.-]+)")
        .matcher(header)
        .results()
        .forEach(cookie -> received.put(cookie.group(1), cookie.group(2)));
  }

  /** One cookie for each challenge, so that two tabs both work. */
  void keepToken(String challenge, Kept kept, long timeoutMillis) {
    List<String> held = received.keySet().stream().filter(name -> name.startsWith(TOKEN)).toList();
    // Browsers send the oldest first.
    held.subList(0, Math.max(0, held.size() + 1 - MAX_TOKENS)).forEach(name -> set(name, "", 0));
    // It outlives the token by a minute, so that a late answer is told EXPIRED.
    set(TOKEN + challenge, kept.handle() + "." + kept.token(), timeoutMillis / 1000 + 60);
  }

  Kept token(String challenge) {
    String[] parts = received.getOrDefault(TOKEN + challenge, "").split("\\.", 2);
    if (parts.length < 2) {
      throw new Refusal(401, "NO_TOKEN");
    }
    return new Kept(parts[0], parts[1]);
  }

  void keepSession(String session, long seconds) {
    set(SESSION, session, seconds);
  }

  String session() {
    return received.get(SESSION);
  }

  private void set(String name, String value, long seconds) {
    String attributes = "; Max-Age=" + seconds + "; Path=/; HttpOnly; SameSite=Strict" + secure;
    toSet.add(prefix + name + "=" + value + attributes);
  }
}
