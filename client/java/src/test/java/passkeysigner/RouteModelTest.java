package passkeysigner;

import static org.junit.jupiter.api.Assertions.assertDoesNotThrow;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import io.grpc.Attributes;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ClientInterceptor;
import io.grpc.Context;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import passkeysigner.v1.BatchIssueChallengesRequest;
import passkeysigner.v1.IssueChallengeRequest;
import passkeysigner.v1.SignerGrpc;

/**
 * Seeded histories of a batching route, in which callers leave at any moment. Every step runs on
 * the client's own thread, so the seed decides the order. An interceptor plays the sidecar, and
 * answers each request with its user.
 */
@Timeout(60)
class RouteModelTest implements ClientInterceptor {
  private static final Rpc<IssueChallengeRequest, String> ECHO =
      new Rpc<>(
          true,
          request -> request,
          requests ->
              new Rpc.Exchange<>(
                  SignerGrpc.getBatchIssueChallengesMethod()
                      .toBuilder(
                          SignerGrpc.getBatchIssueChallengesMethod().getRequestMarshaller(),
                          SignerGrpc.getBatchIssueChallengesMethod().getRequestMarshaller())
                      .build(),
                  BatchIssueChallengesRequest.newBuilder().addAllRequests(requests).build(),
                  reply ->
                      reply.getRequestsList().stream()
                          .map(item -> new Rpc.Outcome<>(item.getUserId(), null))
                          .toList()));

  private final List<Caller> callers = new ArrayList<>();
  private final List<Batch<?, ?>> unanswered = new ArrayList<>();
  // Noted and not thrown, because the client would swallow what its interceptor throws.
  private final List<String> faults = new ArrayList<>();
  private Route<IssueChallengeRequest, String> route;
  private Random random;

  private final class Caller {
    final String user = String.valueOf(callers.size());
    final Context.CancellableContext context = Context.ROOT.withCancellation();
    Call<IssueChallengeRequest, String> call;
    CompletableFuture<String> result;
    boolean sent;
    String left;

    void start() {
      var request = IssueChallengeRequest.newBuilder().setUserId(user).build();
      Duration timeout = Duration.ofHours(1 + random.nextInt(9));
      context.run(() -> call = new Call<>(route, request, timeout, Runnable::run));
      callers.add(this);
      result = call.start();
    }

    void leave() {
      if (left == null && !result.isDone()) {
        left = sent ? "left when sent" : "left in the queue";
      }
      if (random.nextBoolean()) {
        result.cancel(false);
      } else {
        context.cancel(null);
      }
    }
  }

  /** It gets its reply even after it was cancelled. */
  private final class Batch<I, O> extends ClientCall<I, O> {
    final Context context = Context.current();
    final CallOptions options;
    List<Caller> members;
    Listener<O> listener;
    I message;

    Batch(CallOptions options) {
      this.options = options;
    }

    @Override
    public void start(Listener<O> listener, Metadata headers) {
      this.listener = listener;
      for (var factory : options.getStreamTracerFactories()) {
        factory.newClientStreamTracer(null, headers).streamCreated(Attributes.EMPTY, headers);
      }
    }

    @Override
    public void sendMessage(I message) {
      this.message = message;
      var requests = ((BatchIssueChallengesRequest) message).getRequestsList();
      members = requests.stream().map(r -> callers.get(Integer.parseInt(r.getUserId()))).toList();
      for (Caller caller : members) {
        if (caller.sent || caller.left != null) {
          faults.add(caller.user + " was sent twice, or after it left");
        }
        if (options.getDeadline().isBefore(caller.call.deadline)) {
          faults.add(caller.user + " was sent with another's earlier deadline");
        }
        caller.sent = true;
      }
      unanswered.add(this);
    }

    @SuppressWarnings("unchecked") // ECHO's request and reply have one type.
    void reply() {
      listener.onMessage((O) message);
      listener.onClose(Status.OK, new Metadata());
    }

    @Override
    public void request(int count) {}

    @Override
    public void halfClose() {}

    @Override
    public void cancel(String why, Throwable cause) {}
  }

  @Override
  public <I, O> ClientCall<I, O> interceptCall(
      MethodDescriptor<I, O> method, CallOptions options, Channel next) {
    return new Batch<>(options);
  }

  private void step() {
    for (int count = 1 + random.nextInt(3); count > 0; count--) {
      int choice = random.nextInt(5);
      if (choice < 2) {
        new Caller().start();
      } else if (choice < 4 && !callers.isEmpty()) {
        callers.get(Math.max(callers.size() - 1 - random.nextInt(4), 0)).leave();
      } else {
        reply();
      }
    }
  }

  private void reply() {
    if (!unanswered.isEmpty()) {
      unanswered.remove(random.nextInt(unanswered.size())).reply();
    }
  }

  private void check() {
    assertEquals(List.of(), faults);
    for (Batch<?, ?> batch : unanswered) {
      boolean allLeft = batch.members.stream().allMatch(caller -> caller.left != null);
      assertEquals(allLeft, batch.context.isCancelled(), "cancelled if all have left");
    }
    boolean waiting = callers.stream().anyMatch(caller -> !caller.result.isDone());
    long out = unanswered.stream().filter(batch -> !batch.context.isCancelled()).count();
    assertEquals(waiting ? 1 : 0, out, "batches that are out");
  }

  /** Checks after the tasks that the step has queued. */
  private void runAndCheck(Runnable step) throws Exception {
    CompletableFuture<Void> start = new CompletableFuture<>();
    Executor thread = route.connection::execute;
    // Chained before the start, so that the client's thread itself queues the check.
    var checked = start.thenRunAsync(step, thread).thenRunAsync(this::check, thread);
    start.complete(null);
    checked.get();
  }

  private void play(int seed, Set<String> endings) throws Exception {
    random = new Random(seed);
    callers.clear();
    for (int i = 0; i < 30; i++) {
      runAndCheck(this::step);
    }
    while (!unanswered.isEmpty()) {
      runAndCheck(this::reply);
    }
    for (Caller caller : callers) {
      assertTrue(caller.result.isDone());
      if (caller.left == null) {
        assertEquals(caller.user, caller.result.get());
      } else {
        assertFalse(caller.result.handle((answer, failure) -> failure == null).get());
      }
      endings.add(caller.left == null ? "answered" : caller.left);
    }
  }

  @Test
  void callerThatLeavesHarmsNoOther(@TempDir Path folder) {
    var unused = new SocketPath(folder.resolve("unused.sock"), false);
    Connection connection = Connection.to(unused, List.of(this));
    route = new Route<>(connection, ECHO, false, true);
    Set<String> endings = new TreeSet<>();
    try {
      for (int seed = 0; seed < 60; seed++) {
        int thisSeed = seed;
        assertDoesNotThrow(() -> play(thisSeed, endings), "seed " + seed);
      }
    } finally {
      connection.close();
    }
    assertEquals(Set.of("answered", "left in the queue", "left when sent"), endings);
  }
}
