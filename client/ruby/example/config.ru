# frozen_string_literal: true

# Replace this file with your own start-up code and pages.
# It reads PORT, ORIGIN, RP_ID, TOP_ORIGINS and SESSION_SECONDS.

require_relative 'origins'

setting = ->(name) { ENV.fetch(name, '').strip.then { |text| text unless text.empty? } }
number = lambda do |name, default, most|
  text = setting[name] || default.to_s
  return text.to_i if text.match?(/\A[0-9]{1,9}\z/) && text.to_i.between?(1, most)

  raise ArgumentError, "#{name} must be a whole number from 1 to #{most}. It is: #{text}"
end

begin
  port = number['PORT', 8080, 65_535]
  session_seconds = number['SESSION_SECONDS', 3600, 999_999_999]
  origin = setting['ORIGIN'] || "http://localhost:#{port}"
  origins = Origins.new(origin, rp_id: setting['RP_ID'], top_origins: setting['TOP_ORIGINS'])
rescue ArgumentError => e
  abort e.message
end

require_relative 'app' # After the checks, because Sinatra reads PORT too, and gives a worse message.
App.set(port:, session_seconds:, origins:)

checkout = File.expand_path('../../..', __dir__)
App.get('/') { send_file "#{checkout}/demo/static/example.html" }
App.get('/passkey-signer-browser.js') do
  send_file "#{checkout}/client/browser/passkey-signer-browser.js", type: 'text/javascript'
end

run App
