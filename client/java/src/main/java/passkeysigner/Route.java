package passkeysigner;

import com.google.protobuf.MessageLite;
import io.grpc.Context;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;

/**
 * Sends the calls of one kind, each by itself or gathered into batches. There is no timer: a lone
 * call goes at once, and those that arrive while it is out go together.
 */
final class Route<Q extends MessageLite, R> {
  private static final int MAX_BATCH_ITEMS = 1000;
  private static final int MAX_BATCH_BYTES = 4 * 1024 * 1024;
  private static final int ITEM_OVERHEAD = 6; // The tag and the length that frame an item.

  final Connection connection;
  final Rpc<Q, R> rpc;
  final boolean retries;

  private final boolean batching;
  private final Set<Call<Q, R>> waiting = new LinkedHashSet<>();
  private boolean sending;

  Route(Connection connection, Rpc<Q, R> rpc, boolean retries, boolean batching) {
    this.connection = connection;
    this.rpc = rpc;
    this.retries = retries;
    this.batching = batching;
  }

  /** Makes one attempt at the call, unless its caller leaves first. */
  void send(Call<Q, R> call) {
    if (call.isOver()) {
      return;
    }
    if (!batching) {
      new Attempt<>(this, List.of(call), call.context, () -> {}).start();
      return;
    }
    call.onEnd(() -> withdraw(call));
    if (enqueue(call)) {
      connection.execute(this::sendWaiting);
    }
  }

  /** True if nothing is out, so that the sending has to be started. */
  private synchronized boolean enqueue(Call<Q, R> call) {
    waiting.add(call);
    boolean idle = !sending;
    sending = true;
    return idle;
  }

  private synchronized void withdraw(Call<Q, R> call) {
    waiting.remove(call);
  }

  private void sendWaiting() {
    List<Call<Q, R>> batch = take();
    if (!batch.isEmpty()) {
      // A batch is in no caller's context, whose end would be the end of the others' calls.
      new Attempt<>(this, batch, Context.ROOT, () -> connection.execute(this::sendWaiting)).start();
    }
  }

  private synchronized List<Call<Q, R>> take() {
    List<Call<Q, R>> batch = new ArrayList<>();
    int bytes = 0;
    Iterator<Call<Q, R>> queue = waiting.iterator();
    while (queue.hasNext() && batch.size() < MAX_BATCH_ITEMS) {
      Call<Q, R> call = queue.next();
      if (!call.isOver()) {
        bytes += call.request().getSerializedSize() + ITEM_OVERHEAD;
        if (bytes > MAX_BATCH_BYTES) {
          break;
        }
        batch.add(call);
      }
      queue.remove();
    }
    sending = !batch.isEmpty();
    return batch;
  }
}
