package example;

import java.util.List;
import java.util.Objects;
import java.util.function.BiConsumer;
import java.util.function.Function;
import tools.jackson.core.JacksonException;
import tools.jackson.databind.JsonNode;
import tools.jackson.databind.json.JsonMapper;
import tools.jackson.databind.node.ObjectNode;
import tools.jackson.databind.node.StringNode;

/** What a browser posted, and a way to add a header to the response. A bad field is a 400. */
record Request(JsonNode body, List<String> cookieHeaders, BiConsumer<String, String> addHeader) {
  static Request read(
      Function<String, List<String>> headers,
      byte[] body,
      BiConsumer<String, String> addHeader,
      List<String> origins) {
    var values = headers.andThen(found -> Objects.requireNonNullElse(found, List.<String>of()));
    // Another site's page can post here, but can forge neither the origin nor the JSON type.
    String sender = String.join(",", values.apply("Origin"));
    if (!origins.contains(sender)) {
      var quoted = StringNode.valueOf("%.300s".formatted(sender));
      System.err.println(
          "FOREIGN_ORIGIN: expected " + String.join(" or ", origins) + ", not " + quoted);
      throw new Refusal(403, "FOREIGN_ORIGIN");
    }
    if (!String.join(",", values.apply("Content-Type")).matches("application/json(;.*)?")) {
      throw new Refusal(415, "NOT_JSON");
    }
    try {
      if (JsonMapper.shared().readTree(body) instanceof ObjectNode object) {
        return new Request(object, values.apply("Cookie"), addHeader);
      }
      throw Refusal.badRequest();
    } catch (JacksonException e) {
      throw Refusal.badRequest();
    }
  }

  boolean hasName() {
    return body.hasNonNull("user") && !Names.clean(text("/user")).isEmpty();
  }

  String name() {
    return Names.checked(hasName() ? Names.clean(text("/user")) : "");
  }

  boolean namesSomeoneOtherThan(String name) {
    return body.hasNonNull("user") && !text("/user").equals(name);
  }

  String credential() {
    return body.path("credential").toString();
  }

  String clientDataJson() {
    return text("/credential/response/clientDataJSON");
  }

  private String text(String pointer) {
    if (!body.at(pointer).isString()) {
      throw Refusal.badRequest();
    }
    return body.at(pointer).stringValue();
  }
}
