package passkeysigner;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.NANOSECONDS;

import com.google.protobuf.MessageLite;
import io.grpc.Context;
import io.grpc.Deadline;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.Future;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicBoolean;

/** One caller's call through all its attempts: when it is repeated, and when it is over. */
final class Call<Q extends MessageLite, R> {
  private static final long FIRST_PAUSE_MILLIS = 20;
  private static final long LAST_PAUSE_MILLIS = 500;
  // A starting sidecar can deny its --socket-group for a moment: it creates the socket's directory
  // first and sets the permissions afterwards. Release 0.1.0 does the same with the socket.
  private static final long PERMISSION_GRACE_MILLIS = 500;

  final Context context = Context.current();
  final Deadline deadline;

  private final Route<Q, R> route;
  private final Executor delivery;
  private final CompletableFuture<R> result = new CompletableFuture<>();
  private final AtomicBoolean ended = new AtomicBoolean();
  private final Context.CancellationListener onCancel = cancelled -> expire();
  private volatile Future<?> timer;
  private volatile Runnable withdraw = () -> {};
  private volatile Failure lastFailure;
  private volatile Failure lastRefusal;

  // Only the attempt in progress touches these.
  private Q request;
  private long pauseMillis = FIRST_PAUSE_MILLIS;
  private Deadline permissionGrace;

  /** The result is completed through {@code delivery}. */
  Call(Route<Q, R> route, Q request, Duration timeout, Executor delivery) {
    this.route = route;
    this.request = request;
    this.delivery = delivery;
    long nanos = NANOSECONDS.convert(Arguments.present("timeout", timeout));
    Deadline own = Deadline.after(nanos, NANOSECONDS);
    deadline = context.getDeadline() == null ? own : own.minimum(context.getDeadline());
  }

  /** The caller leaves by cancelling or completing the future. */
  CompletableFuture<R> start() {
    result.whenComplete((value, failure) -> end(() -> {}));
    if (!route.connection.admit(this)) {
      end(Failure.CLOSED);
      return result;
    }
    timer = route.connection.schedule(this::expire, deadline.timeRemaining(NANOSECONDS));
    context.addListener(onCancel, Runnable::run);
    if (ended.get()) {
      release(); // It ended before there was all this to release.
    }
    route.send(this);
    return result;
  }

  Q request() {
    return request;
  }

  /** True from the instant that the caller leaves, even if no timer or listener has run yet. */
  boolean isOver() {
    return ended.get() || result.isDone() || deadline.isExpired() || context.isCancelled();
  }

  /** Says how to take the call out of where it now waits. That may be run more than once. */
  void onEnd(Runnable withdraw) {
    this.withdraw = withdraw;
    if (ended.get()) {
      withdraw.run();
    }
  }

  /** There is a connection now, so why there was none no longer explains an outage. */
  void connected() {
    lastFailure = lastRefusal;
  }

  void succeeded(R value) {
    end(() -> result.complete(value));
  }

  /** Ends an attempt, and plans the next if there may be one. */
  void failed(Failure failure) {
    if (failure.kind() == Failure.Kind.TIMEOUT || isOver()) {
      expire();
    } else if (mayRepeat(failure)) {
      repeatAfter(failure);
    } else {
      end(failure.after(lastRefusal));
    }
  }

  void end(Failure failure) {
    end(() -> result.completeExceptionally(failure.exception()));
  }

  private void end(Runnable complete) {
    if (ended.compareAndSet(false, true)) {
      release();
      if (!result.isDone()) {
        delivery.execute(complete);
      }
    }
  }

  private void release() {
    route.connection.forget(this);
    context.removeListener(onCancel);
    if (timer != null) {
      timer.cancel(false);
    }
    withdraw.run();
  }

  private boolean mayRepeat(Failure failure) {
    if (failure.kind() != Failure.Kind.DENIED) {
      permissionGrace = null;
    } else if (permissionGrace == null) {
      permissionGrace = Deadline.after(PERMISSION_GRACE_MILLIS, MILLISECONDS);
    }
    return switch (failure.kind()) {
      case UNSENT -> true;
      case DENIED -> !permissionGrace.isExpired();
      case BROKEN -> route.retries || route.rpc.idempotent();
      case BUSY -> route.retries;
      default -> false;
    };
  }

  private void repeatAfter(Failure failure) {
    lastFailure = failure;
    if (failure.kind() == Failure.Kind.BUSY) {
      lastRefusal = failure;
    }
    if (failure.kind() == Failure.Kind.BUSY || failure.kind() == Failure.Kind.BROKEN) {
      request = route.rpc.asRetry().apply(request);
    }
    long longest = MILLISECONDS.toNanos(pauseMillis);
    pauseMillis = Math.min(2 * pauseMillis, LAST_PAUSE_MILLIS);
    long pause = ThreadLocalRandom.current().nextLong(longest / 2, longest);
    route.connection.schedule(() -> route.send(this), pause);
  }

  private void expire() {
    if (ended.get()) {
      return;
    }
    if (context.isCancelled() && !deadline.isExpired()) {
      end(Failure.outage("the caller's gRPC context was cancelled", context.cancellationCause()));
      return;
    }
    Failure last = lastFailure;
    end((last == null ? route.connection.timedOut() : last).after(lastRefusal));
  }
}
