package passkeysigner.driver;

import java.nio.file.Path;
import java.util.Arrays;
import java.util.Collections;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicInteger;
import passkeysigner.IssueRequest;
import passkeysigner.IssuedChallenge;
import passkeysigner.Signer;
import passkeysigner.SignerClient;
import passkeysigner.VerifyRequest;

/** Whole logins from 64 threads, for the benchmark: {@code logins SOCKET COUNT [WARMUP]}. */
final class Logins {
  private static final int CALLERS = 64;
  private static final String USER = "alice@example.com";

  private Logins() {}

  public static void main(String[] args) throws InterruptedException, ExecutionException {
    int count = Integer.parseInt(args[1]);
    ExecutorService threads = Executors.newFixedThreadPool(CALLERS);
    try (SignerClient client = new SignerClient(Path.of(args[0]))) {
      run(threads, client, args.length > 2 ? Integer.parseInt(args[2]) : 0);
      long started = System.nanoTime();
      run(threads, client, count);
      System.out.println("{\"rate\":" + count * 1e9 / (System.nanoTime() - started) + "}");
    } finally {
      threads.shutdown();
    }
  }

  private static void run(ExecutorService threads, Signer signer, int count)
      throws InterruptedException, ExecutionException {
    AtomicInteger left = new AtomicInteger(count);
    Callable<Void> caller =
        () -> {
          while (left.getAndDecrement() > 0) {
            login(signer);
          }
          return null;
        };
    for (Future<Void> done : threads.invokeAll(Collections.nCopies(CALLERS, caller))) {
      done.get();
    }
  }

  private static void login(Signer signer) {
    IssuedChallenge issued = signer.issueChallenge(IssueRequest.builder().userId(USER).build());
    VerifyRequest.Builder answer = VerifyRequest.builder().userId(USER);
    answer.challenge(issued.challenge()).token(issued.token());
    byte[] verified = signer.verifyChallenge(answer.build()).challengeBytes();
    if (!Arrays.equals(verified, issued.challengeBytes())) {
      throw new IllegalStateException("the verified challenge is not the issued one");
    }
  }
}
