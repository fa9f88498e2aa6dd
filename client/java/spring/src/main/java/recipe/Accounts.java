package recipe;

import org.springframework.security.web.webauthn.api.Bytes;
import org.springframework.security.web.webauthn.api.ImmutablePublicKeyCredentialUserEntity;
import org.springframework.security.web.webauthn.api.PublicKeyCredentialUserEntity;
import org.springframework.security.web.webauthn.management.PublicKeyCredentialUserEntityRepository;

/**
 * Ties passkeys to a handle in your own table of accounts. A handle is random, permanent and never
 * reused. Spring's repositories keep a copy of the user's name instead, so after a rename or a
 * deletion, the old passkey would sign in as the name's next owner.
 */
interface Accounts extends PublicKeyCredentialUserEntityRepository {
  /** The handle of the account that has this name now, or null. */
  Bytes handleOf(String name);

  /** The present name of the account with this handle, or null if the account was deleted. */
  String nameOf(Bytes handle);

  @Override
  default PublicKeyCredentialUserEntity findById(Bytes handle) {
    return entity(handle, nameOf(handle));
  }

  @Override
  default PublicKeyCredentialUserEntity findByUsername(String name) {
    return entity(handleOf(name), name);
  }

  /** Spring calls this when a user without a handle adds a passkey. */
  @Override
  default void save(PublicKeyCredentialUserEntity user) {
    throw new IllegalStateException("handleOf gave null for a user who is signed in");
  }

  @Override
  default void delete(Bytes handle) {
    throw new UnsupportedOperationException("delete the account in your own table");
  }

  private static PublicKeyCredentialUserEntity entity(Bytes handle, String name) {
    if (handle == null || name == null) {
      return null;
    }
    var user = ImmutablePublicKeyCredentialUserEntity.builder();
    return user.id(handle).name(name).displayName(name).build();
  }
}
