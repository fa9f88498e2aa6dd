package recipe;

import jakarta.servlet.Filter;
import jakarta.servlet.http.HttpServletRequest;
import java.util.Set;
import org.springframework.http.HttpHeaders;
import org.springframework.security.config.annotation.web.builders.HttpSecurity;
import org.springframework.security.config.annotation.web.configurers.CsrfConfigurer;
import org.springframework.security.web.SecurityFilterChain;
import org.springframework.security.web.access.ExceptionTranslationFilter;
import org.springframework.security.web.authentication.session.SessionAuthenticationStrategy;
import org.springframework.security.web.webauthn.authentication.PublicKeyCredentialRequestOptionsFilter;
import org.springframework.security.web.webauthn.authentication.WebAuthnAuthenticationFilter;

/** Adds Spring's passkey filters to a security configuration. */
final class PasskeyFilters {
  private static final Set<String> LOGIN_PATHS =
      Set.of("/webauthn/authenticate/options", "/login/webauthn");

  private PasskeyFilters() {}

  /** Call this in place of {@code http.build()}. */
  static SecurityFilterChain build(HttpSecurity http, SignedOperations operations)
      throws Exception {
    // A sign-in page outlives its CSRF token when the user signs in and out in another tab.
    // Another site cannot forge the Origin header, so that header does the token's job here.
    @SuppressWarnings("unchecked")
    CsrfConfigurer<HttpSecurity> csrf = http.getConfigurer(CsrfConfigurer.class);
    if (csrf != null) {
      csrf.ignoringRequestMatchers(request -> isOwnLogin(request, operations.origins));
    }

    var refusals = new Refusals();
    var registrations = new Repositories.Registrations(operations);
    SecurityFilterChain chain =
        http.webAuthn(passkeys -> passkeys.creationOptionsRepository(registrations))
            .addFilterAfter(refusals, ExceptionTranslationFilter.class)
            .build();

    // Spring's configurer has no setting for these, so they are set on the filters that it made.
    var logins = new Repositories.Logins(operations);
    for (Filter filter : chain.getFilters()) {
      if (filter instanceof PublicKeyCredentialRequestOptionsFilter start) {
        start.setRequestOptionsRepository(logins);
      } else if (filter instanceof WebAuthnAuthenticationFilter finish) {
        finish.setRequestOptionsRepository(logins);
        finish.setAuthenticationFailureHandler(refusals);
        // A new session id at login, as a password login gets.
        finish.setSessionAuthenticationStrategy(
            http.getSharedObject(SessionAuthenticationStrategy.class));
      }
    }
    return chain;
  }

  private static boolean isOwnLogin(HttpServletRequest request, Origins origins) {
    String path = request.getRequestURI().substring(request.getContextPath().length());
    String sender = request.getHeader(HttpHeaders.ORIGIN);
    return LOGIN_PATHS.contains(path) && origins.own().contains(sender);
  }
}
