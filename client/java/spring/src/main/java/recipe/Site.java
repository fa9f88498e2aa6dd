package recipe;

import java.security.Principal;
import java.util.HashMap;
import java.util.Map;
import org.springframework.beans.factory.annotation.Value;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.context.annotation.Bean;
import org.springframework.security.config.Customizer;
import org.springframework.security.config.annotation.web.builders.HttpSecurity;
import org.springframework.security.core.userdetails.UserDetailsService;
import org.springframework.security.web.SecurityFilterChain;
import org.springframework.security.web.csrf.CookieCsrfTokenRepository;
import org.springframework.security.web.webauthn.api.Bytes;
import org.springframework.security.web.webauthn.management.MapUserCredentialRepository;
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

  /** Stands for your table of accounts. */
  record MemoryAccounts(Map<String, Bytes> handles) implements Accounts {
    @Override
    public Bytes handleOf(String name) {
      return handles.get(name);
    }

    @Override
    public String nameOf(Bytes handle) {
      var names = handles.keySet().stream();
      return names.filter(name -> handle.equals(handleOf(name))).findAny().orElse(null);
    }
  }

  // Replace these two, which lose their data at a restart.
  @Bean
  Accounts accounts(@Value("${spring.security.user.name:user}") String name) {
    return new MemoryAccounts(new HashMap<>(Map.of(name, Bytes.random())));
  }

  @Bean
  UserCredentialRepository credentials() {
    return new MapUserCredentialRepository();
  }

  @Bean
  SignedOperations operations(
      Signer signer,
      @Value("${passkeys.origin}") String origin,
      @Value("${passkeys.rp-id:}") String rpId,
      Accounts accounts,
      UserDetailsService users,
      UserCredentialRepository credentials) {
    Origins origins = Origins.read(origin, rpId);
    return new SignedOperations(signer, origins, accounts, users, credentials);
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
