# frozen_string_literal: true

# Serves config.ru for development. Replace this file with your own server, such as Puma.

require 'rack'

app, = Rack::Builder.parse_file("#{__dir__}/config.ru")
# WEBrick joins several Cookie headers with commas, but only ";" separates cookies.
join_cookies = ->(request, _) { request.header['cookie'] = [request.header['cookie'].join('; ')] }
Rack::Handler.get('webrick').run(
  app, Host: '127.0.0.1', Port: App.port, RequestCallback: join_cookies,
       AccessLog: [], Logger: WEBrick::Log.new($stderr, WEBrick::Log::WARN),
       StartCallback: -> { warn "Open #{App.origins.own.first}" }
) { |server| %w[INT TERM].each { |signal| trap(signal) { server.shutdown } } }
