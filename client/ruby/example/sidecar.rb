# frozen_string_literal: true

require 'signer/v1/ceremonies_services_pb'

# Copy this file. It is all the code that knows about the sidecar.
class App
  TARGET = "unix:#{ENV.fetch('PASSKEY_SIGNER_SOCKET').strip.delete_prefix('unix:')}".freeze
  CHANNEL = { 'grpc.service_config' => File.read("#{__dir__}/generated/ceremonies_service_config.json"),
              'grpc.initial_reconnect_backoff_ms' => 100, 'grpc.max_reconnect_backoff_ms' => 1000,
              'grpc.default_authority' => 'localhost' }.freeze

  # The first request makes the stub, because a stub that was made before a fork raises.
  def self.stub = @stub ||= Signer::V1::Ceremonies::Stub.new(TARGET, :this_channel_is_insecure, channel_args: CHANNEL)

  # The header goes as bytes, because another app's cookie may not be UTF-8.
  def browser = { cookie_headers: [env['HTTP_COOKIE'].to_s.b], insecure_cookie: !origins.secure? }

  # WebAuthn recommends 5 to 10 minutes. A user with a phone and a QR code can need that long.
  def begin_ceremony(purpose, user_id)
    asked = Signer::V1::BeginCeremonyRequest.new(purpose:, user_id:, ttl_seconds: 600, **browser)
    App.stub.begin_ceremony(asked).tap { response['Set-Cookie'] = [*response['Set-Cookie'], *_1.set_cookie_headers] }
  end

  # `whose` is either `expected_user_id:` or `any_user: true`.
  def finish_ceremony(purpose, **whose)
    fields = { purpose:, client_data_json:, retry_key: Random.urandom(16), **whose, **browser }
    App.stub.finish_ceremony(Signer::V1::FinishCeremonyRequest.new(fields))
  end

  error(GRPC::Unauthenticated) { |error| refuse(401, error.details[/\w+/]) }
  error(GRPC::InvalidArgument) { refuse(400, 'BAD_REQUEST') }
  # An outage is not the user's fault, but it lets nobody in.
  error(GRPC::BadStatus) { |error| refuse(503, 'UNAVAILABLE', log: "The sidecar gave no verdict: #{error.details}") }
end
