package recipe;

import jakarta.servlet.Filter;
import java.net.URI;
import java.security.Principal;
import org.springframework.beans.factory.annotation.Value;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.context.annotation.Bean;
import org.springframework.security.config.Customizer;
import org.springframework.security.config.annotation.web.builders.HttpSecurity;
import org.springframework.security.web.SecurityFilterChain;
import org.springframework.security.web.access.ExceptionTranslationFilter;
import org.springframework.security.web.authentication.session.SessionAuthenticationStrategy;
import org.springframework.security.web.csrf.CookieCsrfTokenRepository;
import org.springframework.security.web.webauthn.authentication.PublicKeyCredentialRequestOptionsFilter;
import org.springframework.security.web.webauthn.authentication.WebAuthnAuthenticationFilter;
import org.springframework.security.web.webauthn.management.MapPublicKeyCredentialUserEntityRepository;
import org.springframework.security.web.webauthn.management.MapUserCredentialRepository;
import org.springframework.security.web.webauthn.management.PublicKeyCredentialUserEntityRepository;
import org.springframework.security.web.webauthn.management.UserCredentialRepository;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RestController;
import passkeysigner.Signer;
import passkeysigner.SignerClient;

/** A site with Spring's own pages for signing in and for adding a passkey. */
@SpringBootApplication
@RestController
public class Site {
  /** Runs the site. */
  public static void main(String[] args) {
    SpringApplication.run(Site.class, args);
  }

  @GetMapping(path = "/", produces = "text/plain")
  String home(Principal user) {
    return "Signed in as " + user.getName() + ". Add a passkey at /webauthn/register.";
  }

  @Bean
  Signer signer() {
    return new SignerClient();
  }

  // These two forget at a restart. Spring has a Jdbc twin of each.
  @Bean
  PublicKeyCredentialUserEntityRepository users() {
    return new MapPublicKeyCredentialUserEntityRepository();
  }

  @Bean
  UserCredentialRepository credentials() {
    return new MapUserCredentialRepository();
  }

  @Bean
  SignedOperations operations(
      Signer signer,
      @Value("${passkeys.origin}") URI origin,
      PublicKeyCredentialUserEntityRepository users,
      UserCredentialRepository credentials) {
    return new SignedOperations(signer, origin, users, credentials);
  }

  @Bean
  SecurityFilterChain security(HttpSecurity http, SignedOperations operations) throws Exception {
    var refusals = new Refusals();
    var registrations = new Repositories.Registrations(operations);
    SecurityFilterChain chain =
        http.authorizeHttpRequests(requests -> requests.anyRequest().authenticated())
            .formLogin(Customizer.withDefaults())
            // With this in a cookie too, a login needs no session until it has succeeded.
            .csrf(csrf -> csrf.csrfTokenRepository(new CookieCsrfTokenRepository()))
            .webAuthn(passkeys -> passkeys.creationOptionsRepository(registrations))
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
}
