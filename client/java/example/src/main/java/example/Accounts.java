package example;

import com.webauthn4j.credential.CredentialRecord;
import com.webauthn4j.util.Base64UrlUtil;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/**
 * Replace this file with your database. It only stores. If several processes share the database,
 * give user names and passkey ids unique indexes: the locks in Passkeys cover only one process.
 * Compare ids and handles exactly: MySQL and MariaDB ignore letter case by default.
 */
final class Accounts {
  /**
   * The handle is random, permanent and never reused, in base64url. The name may change or pass to
   * someone else, so no other table holds it.
   */
  record User(String handle, String name) {}

  record Passkey(String ownerHandle, CredentialRecord credential) {
    byte[] id() {
      return credential.getAttestedCredentialData().getCredentialId();
    }
  }

  record Session(String handle, Instant end) {}

  final Map<String, User> users = new ConcurrentHashMap<>();
  private final Map<String, Passkey> passkeys = new ConcurrentHashMap<>();
  private final Map<String, Session> sessions = new ConcurrentHashMap<>();

  User user(String handle) {
    return users.get(handle);
  }

  User userNamed(String name) {
    return users.values().stream().filter(user -> user.name().equals(name)).findAny().orElse(null);
  }

  void putUser(User user) {
    users.put(user.handle(), user);
  }

  Passkey passkey(byte[] id) {
    return passkeys.get(Base64UrlUtil.encodeToString(id));
  }

  List<Passkey> passkeysOf(User user) {
    return passkeys.values().stream().filter(p -> p.ownerHandle().equals(user.handle())).toList();
  }

  void putPasskey(Passkey passkey) {
    passkeys.put(Base64UrlUtil.encodeToString(passkey.id()), passkey);
  }

  Session session(String id) {
    return sessions.get(id);
  }

  void putSession(String id, Session session) {
    sessions.put(id, session);
  }

  void deleteSession(String id) {
    sessions.remove(id);
  }
}
