package recipe;

import org.springframework.security.core.userdetails.User;
import org.springframework.security.provisioning.UserDetailsManager;
import org.springframework.security.web.webauthn.api.Bytes;
import org.springframework.web.bind.annotation.PathVariable;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.RestController;

/** Added to the Spring site by its tests: what an ordinary app does to its accounts. */
@RestController
class SpringAdmin {
  private final UserDetailsManager users;
  private final Site.MemoryAccounts accounts;

  SpringAdmin(UserDetailsManager users, Accounts accounts) {
    this.users = users;
    this.accounts = (Site.MemoryAccounts) accounts;
  }

  @PostMapping("/create/{name}")
  void create(@PathVariable String name) {
    users.createUser(User.withUsername(name).password("{noop}pw").build());
    accounts.handles().put(name, Bytes.random());
  }

  @PostMapping("/delete/{name}")
  void delete(@PathVariable String name) {
    users.deleteUser(name);
    accounts.handles().remove(name);
  }

  @PostMapping("/rename/{name}")
  void rename(@PathVariable String name) {
    create(name + "2");
    accounts.handles().put(name + "2", accounts.handleOf(name));
    delete(name);
  }

  @PostMapping("/disable/{name}")
  void disable(@PathVariable String name) {
    users.updateUser(User.withUsername(name).password("{noop}pw").disabled(true).build());
  }
}
