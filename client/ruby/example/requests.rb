# frozen_string_literal: true

require 'json'
require_relative 'names'

# Copy this file. It checks each POST, reads its fields, and answers in JSON.
module Requests
  MAX_BODY_BYTES = 64 * 1024
  ESCAPE = /\\ud[89ab]\h\h\\ud[c-f]\h\h|\\ud[89a-f]\h\h|\\./i # A surrogate pair, a lone surrogate, or any other.

  def answer(fields)
    content_type :json
    JSON.generate(fields)
  end

  def refuse(status, reason, log: nil)
    env['rack.errors'].puts(log) if log
    halt status, answer(reason:)
  end

  # Keeps the sender's text from forging a line of the log.
  def one_line(text) = text.to_s[0, 300].dump

  def read_post
    check_sender
    text = String.new(request.body.read(MAX_BODY_BYTES + 1).to_s, encoding: 'UTF-8')
    refuse(413, 'TOO_LARGE') if text.bytesize > MAX_BODY_BYTES
    @json = parse(text) if text.valid_encoding?
    refuse(400, 'BAD_REQUEST') unless @json.is_a?(Hash)
  rescue JSON::ParserError
    refuse(400, 'BAD_REQUEST')
  end

  # Ruby's parser turns a lone surrogate into "?" or into broken bytes. U+FFFD marks it for Names to refuse.
  def parse(text) = JSON.parse(text.gsub(ESCAPE) { |escape| escape.match?(/\A\\ud\h{3}\z/i) ? "\uFFFD" : escape })

  # Another site's page can post here, but can forge neither the origin nor the JSON type.
  def check_sender
    unless origins.own.include?(env['HTTP_ORIGIN'])
      line = "FOREIGN_ORIGIN: expected #{origins.own.join(' or ')}, not #{one_line(env['HTTP_ORIGIN'])}"
      refuse(403, 'FOREIGN_ORIGIN', log: line)
    end
    refuse(415, 'NOT_JSON') unless request.media_type == 'application/json'
  end

  def typed_name
    refuse(400, 'BAD_REQUEST') unless @json['user'] in String | nil
    Names.clean(@json['user'].to_s)
  end

  def name
    typed_name.tap { |clean| Names.fault(clean)&.then { |reason| refuse(400, reason) } }
  end

  def credential = @json['credential']

  def client_data_json
    text = %w[response clientDataJSON].reduce(credential) { |value, key| value[key] if value.is_a?(Hash) }
    refuse(400, 'BAD_REQUEST') unless text.is_a?(String)
    text
  end
end
