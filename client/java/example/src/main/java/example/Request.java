package example;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.Function;
import tools.jackson.core.JacksonException;
import tools.jackson.databind.JsonNode;
import tools.jackson.databind.json.JsonMapper;
import tools.jackson.databind.node.ObjectNode;

/** What a browser posted, and the cookies for its response. A malformed field is a 400. */
record Request(JsonNode body, List<String> cookieHeaders, List<String> setCookies) {
  static Request read(Function<String, List<String>> headers, byte[] body, String origin) {
    var values = headers.andThen(found -> Objects.requireNonNullElse(found, List.<String>of()));
    // Another site's page can post here, but can forge neither of these headers.
    if (!values.apply("Origin").equals(List.of(origin))) {
      throw new Refusal(403, "FOREIGN_ORIGIN");
    }
    if (!String.join(",", values.apply("Content-Type")).matches("application/json(;.*)?")) {
      throw new Refusal(415, "NOT_JSON");
    }
    try {
      if (JsonMapper.shared().readTree(body) instanceof ObjectNode object) {
        return new Request(object, values.apply("Cookie"), new ArrayList<>());
      }
      throw Refusal.badRequest();
    } catch (JacksonException e) {
      throw Refusal.badRequest();
    }
  }

  boolean hasName() {
    return body.has("user") && !text("/user").isEmpty();
  }

  String name() {
    String name = text("/user");
    if (name.getBytes(UTF_8).length > 64 || !name.matches("\\P{C}+")) {
      throw Refusal.badRequest();
    }
    return name;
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
