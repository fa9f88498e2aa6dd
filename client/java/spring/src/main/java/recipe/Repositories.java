package recipe;

import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import org.springframework.security.core.Authentication;
import org.springframework.security.core.context.SecurityContextHolder;
import org.springframework.security.web.webauthn.api.PublicKeyCredentialCreationOptions;
import org.springframework.security.web.webauthn.api.PublicKeyCredentialRequestOptions;
import org.springframework.security.web.webauthn.authentication.PublicKeyCredentialRequestOptionsRepository;
import org.springframework.security.web.webauthn.management.ImmutablePublicKeyCredentialCreationOptionsRequest;
import org.springframework.security.web.webauthn.management.ImmutablePublicKeyCredentialRequestOptionsRequest;
import org.springframework.security.web.webauthn.registration.PublicKeyCredentialCreationOptionsRepository;

/**
 * Replace the repositories that keep a ceremony's options in the session. They store nothing, and
 * make the options again. Spring has read the answer by then, so they cannot tell which challenge
 * it is for: {@link SignedOperations} puts that in.
 */
final class Repositories {
  private Repositories() {}

  record Logins(SignedOperations operations)
      implements PublicKeyCredentialRequestOptionsRepository {
    @Override
    public void save(
        HttpServletRequest request,
        HttpServletResponse response,
        PublicKeyCredentialRequestOptions options) {}

    @Override
    public PublicKeyCredentialRequestOptions load(HttpServletRequest request) {
      return operations.unsigned.createCredentialRequestOptions(
          new ImmutablePublicKeyCredentialRequestOptionsRequest(user()));
    }
  }

  record Registrations(SignedOperations operations)
      implements PublicKeyCredentialCreationOptionsRepository {
    @Override
    public void save(
        HttpServletRequest request,
        HttpServletResponse response,
        PublicKeyCredentialCreationOptions options) {}

    @Override
    public PublicKeyCredentialCreationOptions load(HttpServletRequest request) {
      return operations.unsigned.createPublicKeyCredentialCreationOptions(
          new ImmutablePublicKeyCredentialCreationOptionsRequest(user()));
    }
  }

  private static Authentication user() {
    return SecurityContextHolder.getContext().getAuthentication();
  }
}
