package passkeysigner;

import com.google.protobuf.MessageLite;
import io.grpc.Attributes;
import io.grpc.CallOptions;
import io.grpc.ClientCall;
import io.grpc.ClientStreamTracer;
import io.grpc.Context;
import io.grpc.Deadline;
import io.grpc.Metadata;
import io.grpc.Status;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;

/**
 * One gRPC call, made for one caller or for a batch. It has the latest deadline of its callers.
 *
 * <p>It does not wait for a sidecar that is down. It fails, and each call waits by itself, so that
 * gRPC never holds a request whose caller has left.
 */
final class Attempt<Q extends MessageLite, R> extends ClientStreamTracer.Factory {
  private final Route<Q, R> route;
  private final List<Call<Q, R>> calls;
  private final Context.CancellableContext context;
  private final Runnable afterwards;
  private final AtomicBoolean finished = new AtomicBoolean();
  private volatile boolean sent;

  /** {@code afterwards} runs once every call has been told its outcome. */
  Attempt(Route<Q, R> route, List<Call<Q, R>> calls, Context parent, Runnable afterwards) {
    this.route = route;
    this.calls = calls;
    this.context = parent.withCancellation();
    this.afterwards = afterwards;
  }

  void start() {
    calls.forEach(call -> call.onEnd(this::callerLeft));
    List<Q> requests = calls.stream().map(Call::request).toList();
    try {
      context.run(() -> send(route.rpc.exchange().apply(requests)));
    } catch (RuntimeException | LinkageError thrown) {
      fail(Failure.outage("the call could not be started: " + thrown, thrown));
    }
  }

  /** Called again if gRPC resends a call, which it does only if the server never began it. */
  @Override
  public ClientStreamTracer newClientStreamTracer(
      ClientStreamTracer.StreamInfo info, Metadata headers) {
    sent = false;
    return new ClientStreamTracer() {
      @Override
      public void streamCreated(Attributes transport, Metadata headers) {
        sent = true;
        calls.forEach(Call::connected);
      }
    };
  }

  private <I, O> void send(Rpc.Exchange<I, O, R> exchange) {
    Deadline latest =
        calls.stream().map(call -> call.deadline).max(Comparator.naturalOrder()).orElseThrow();
    CallOptions options = CallOptions.DEFAULT.withDeadline(latest).withStreamTracerFactory(this);
    ClientCall<I, O> wire = route.connection.channel.newCall(exchange.method(), options);
    wire.start(
        new ClientCall.Listener<>() {
          private List<Rpc.Outcome<R>> outcomes = List.of();

          @Override
          public void onMessage(O reply) {
            outcomes = exchange.read().apply(reply);
          }

          @Override
          public void onClose(Status status, Metadata trailers) {
            if (!status.isOk()) {
              fail(Failure.of(status, trailers, sent, route.connection.socket));
            } else if (outcomes.size() != calls.size()) {
              fail(Failure.outage("the sidecar's reply does not match the request", null));
            } else {
              finish(outcomes);
            }
          }
        },
        new Metadata());
    wire.request(1);
    wire.sendMessage(exchange.message());
    wire.halfClose();
  }

  private void callerLeft() {
    if (finished.get()) {
      return;
    }
    if (calls.stream().allMatch(Call::isOver)) {
      fail(Failure.outage("every caller has left", null));
    } else if (!sent) {
      // While gRPC is still connecting, the batch can be taken back. The others then go again.
      context.cancel(null);
    }
  }

  private void fail(Failure failure) {
    finish(Collections.nCopies(calls.size(), new Rpc.Outcome<>(null, failure)));
  }

  private void finish(List<Rpc.Outcome<R>> outcomes) {
    if (finished.getAndSet(true)) {
      return;
    }
    for (int i = 0; i < calls.size(); i++) {
      Rpc.Outcome<R> outcome = outcomes.get(i);
      if (outcome.failure() == null) {
        calls.get(i).succeeded(outcome.result());
      } else {
        calls.get(i).failed(outcome.failure());
      }
    }
    context.cancel(null); // Ends the gRPC call if that is still open.
    afterwards.run();
  }
}
