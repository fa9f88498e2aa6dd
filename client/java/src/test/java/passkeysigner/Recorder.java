package passkeysigner;

import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ClientInterceptor;
import io.grpc.Context;
import io.grpc.ForwardingClientCall.SimpleForwardingClientCall;
import io.grpc.MethodDescriptor;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;

/** An interceptor that notes what is sent, and in which thread and context. */
final class Recorder implements ClientInterceptor {
  record Sent(String method, Object message, Thread thread, Context context) {}

  private final BlockingQueue<Sent> sent = new LinkedBlockingQueue<>();

  /** The next call of this method. Calls of others before it are dropped. */
  Sent awaitSent(String method) throws InterruptedException {
    Sent next = sent.take();
    return next.method().equals(method) ? next : awaitSent(method);
  }

  @Override
  public <I, O> ClientCall<I, O> interceptCall(
      MethodDescriptor<I, O> method, CallOptions options, Channel next) {
    Thread thread = Thread.currentThread();
    Context context = Context.current();
    return new SimpleForwardingClientCall<>(next.newCall(method, options)) {
      @Override
      public void sendMessage(I message) {
        super.sendMessage(message);
        sent.add(new Sent(method.getBareMethodName(), message, thread, context));
      }
    };
  }
}
