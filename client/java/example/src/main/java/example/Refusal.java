package example;

/** An answer other than 200. */
final class Refusal extends RuntimeException {
  private static final long serialVersionUID = 1L;

  final int status;

  Refusal(int status, String reason) {
    super(reason);
    this.status = status;
  }

  static Refusal badRequest() {
    return new Refusal(400, "BAD_REQUEST");
  }
}
