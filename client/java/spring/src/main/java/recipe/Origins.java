package recipe;

import java.net.URI;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;

/**
 * The settings that say where the site is.
 *
 * @param rpId a passkey is made for one RP ID, and stops working if the RP ID changes
 */
record Origins(List<String> own, String rpId, boolean secure) {
  /** The first argument may list several origins, with commas between them. */
  static Origins read(String origin, String rpId) {
    List<String> own = cleanList(origin);
    boolean secure = own.get(0).startsWith("https:");
    if (own.stream().anyMatch(each -> each.startsWith("https:") != secure)) {
      throw new IllegalArgumentException(
          "passkeys.origin must be all https or all http. It is: " + origin);
    }
    List<String> hosts = own.stream().map(each -> URI.create(each).getHost()).toList();
    String domain = rpId.isBlank() ? hosts.get(0) : rpId.strip().toLowerCase(Locale.ROOT);
    if (!hosts.stream().allMatch(host -> ("." + host).endsWith("." + domain))) {
      throw new IllegalArgumentException(
          "passkeys.rp-id must be a domain that every origin is in, like example.com. It is: "
              + domain);
    }
    return new Origins(own, domain, secure);
  }

  /** Spells each origin as browsers do, because the checks compare it letter for letter. */
  private static List<String> cleanList(String text) {
    List<String> origins = new ArrayList<>();
    for (String each : text.toLowerCase(Locale.ROOT).split(",", -1)) {
      String origin = each.strip();
      if (!origin.matches("https?://[a-z0-9.-]+(:[1-9][0-9]{0,4})?/?")) {
        throw new IllegalArgumentException(
            "passkeys.origin must be like https://example.com or http://localhost:8080, in ASCII, "
                + "with no quotes and no path. Put commas between several. It is: "
                + text);
      }
      String defaultPort = origin.startsWith("https:") ? ":443" : ":80";
      origins.add(origin.replaceFirst("(" + defaultPort + ")?/?$", ""));
    }
    return origins;
  }
}
