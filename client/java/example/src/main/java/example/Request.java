package example;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.Base64;
import tools.jackson.core.JacksonException;
import tools.jackson.databind.JsonNode;
import tools.jackson.databind.json.JsonMapper;
import tools.jackson.databind.node.ObjectNode;

/** What a browser posted. A field that is missing or malformed is a 400. */
record Request(JsonNode body, Cookies cookies) {
  static JsonNode parse(byte[] json) {
    try {
      if (JsonMapper.shared().readTree(json) instanceof ObjectNode object) {
        return object;
      }
      throw Refusal.badRequest();
    } catch (JacksonException e) {
      throw Refusal.badRequest();
    }
  }

  boolean hasName() {
    return body.has("user") && !text(body, "user").isEmpty();
  }

  String name() {
    String name = text(body, "user");
    if (name.getBytes(UTF_8).length > 64 || !name.matches("\\P{C}+")) {
      throw Refusal.badRequest();
    }
    return name;
  }

  String credential() {
    return body.path("credential").toString();
  }

  /** The challenge that the browser says it answered. */
  String challenge() {
    String clientData = text(body.path("credential").path("response"), "clientDataJSON");
    try {
      return text(parse(Base64.getUrlDecoder().decode(clientData)), "challenge");
    } catch (IllegalArgumentException e) {
      throw Refusal.badRequest();
    }
  }

  private static String text(JsonNode object, String field) {
    if (!object.path(field).isString()) {
      throw Refusal.badRequest();
    }
    return object.path(field).stringValue();
  }
}
