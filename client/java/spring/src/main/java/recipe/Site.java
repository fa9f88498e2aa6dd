package recipe;

import java.security.Principal;
import org.springframework.beans.factory.annotation.Value;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.context.annotation.Bean;
import org.springframework.security.config.Customizer;
import org.springframework.security.config.annotation.web.builders.HttpSecurity;
import org.springframework.security.web.SecurityFilterChain;
import org.springframework.security.web.csrf.CookieCsrfTokenRepository;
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

  // These two lose their data at a restart. Spring has a JDBC version of each.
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
      @Value("${passkeys.origin}") String origin,
      PublicKeyCredentialUserEntityRepository users,
      UserCredentialRepository credentials) {
    return new SignedOperations(signer, SignedOperations.cleanOrigin(origin), users, credentials);
  }

  @Bean
  SecurityFilterChain security(HttpSecurity http, SignedOperations operations) throws Exception {
    http.authorizeHttpRequests(requests -> requests.anyRequest().authenticated())
        .formLogin(Customizer.withDefaults())
        // With this in a cookie too, a login needs no session until it has succeeded.
        .csrf(csrf -> csrf.csrfTokenRepository(new CookieCsrfTokenRepository()));
    return PasskeyFilters.build(http, operations);
  }
}
