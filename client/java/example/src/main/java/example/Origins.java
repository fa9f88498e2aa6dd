package example;

import java.util.ArrayList;
import java.util.List;
import java.util.Locale;

/**
 * The settings that say where the site is.
 *
 * @param top the pages that may show this site in a frame
 * @param rpId a passkey is made for one RP ID, and stops working if the RP ID changes
 */
record Origins(List<String> own, List<String> top, String rpId, boolean secure) {
  /** The first and the last argument may each list several origins, with commas between them. */
  static Origins read(String origin, String rpId, String topOrigins) {
    List<String> own = cleanList("ORIGIN", origin);
    List<String> top = topOrigins.isBlank() ? List.of() : cleanList("TOP_ORIGINS", topOrigins);
    boolean secure = own.get(0).startsWith("https:");
    if (own.stream().anyMatch(each -> each.startsWith("https:") != secure)) {
      throw new IllegalArgumentException("ORIGIN must be all https or all http. It is: " + origin);
    }
    List<String> hosts = own.stream().map(each -> each.split("://|:")[1]).toList();
    String domain = rpId.isBlank() ? hosts.get(0) : rpId.strip().toLowerCase(Locale.ROOT);
    if (!hosts.stream().allMatch(host -> ("." + host).endsWith("." + domain))) {
      throw new IllegalArgumentException(
          "RP_ID must be a domain that every ORIGIN is in, like example.com. It is: " + domain);
    }
    return new Origins(own, top, domain, secure);
  }

  String framePolicy() {
    return "frame-ancestors " + (top.isEmpty() ? "'none'" : String.join(" ", top));
  }

  /** Spells each origin as browsers do, because the checks compare it letter for letter. */
  private static List<String> cleanList(String setting, String text) {
    List<String> origins = new ArrayList<>();
    for (String each : text.toLowerCase(Locale.ROOT).split(",", -1)) {
      String origin = each.strip();
      if (!origin.matches("https?://[a-z0-9._-]+(:[1-9][0-9]{0,4})?/?")) {
        throw new IllegalArgumentException(
            setting
                + " must be like https://example.com or http://localhost:8080, in ASCII, "
                + "with no quotes and no path. Put commas between several. It is: "
                + text);
      }
      String defaultPort = origin.startsWith("https:") ? ":443" : ":80";
      origins.add(origin.replaceFirst("(" + defaultPort + ")?/?$", ""));
    }
    return origins;
  }
}
