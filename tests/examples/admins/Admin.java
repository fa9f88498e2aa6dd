package example;

import java.io.IOException;
import java.util.Scanner;

/** Starts the Java example, and changes its users as standard input says. */
final class Admin {
  public static void main(String[] args) throws IOException {
    var accounts = new Accounts();
    Server.start(accounts);
    for (var lines = new Scanner(System.in); lines.hasNextLine(); ) {
      String line = lines.nextLine();
      String[] words = line.split(" ");
      accounts.users.remove(words[0]);
      if (words.length > 1) {
        accounts.putUser(new Accounts.User(words[0], words[1]));
      }
      System.out.println("done " + line);
    }
  }
}
