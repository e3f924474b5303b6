#pragma once

#include <nlohmann/json_fwd.hpp>

#include <string>
#include <vector>

#include "proto/wire/bytes.hpp"

namespace deskproto::selkies {
struct SelkiesMessage;
}

namespace deskproto::captures {

using Json = nlohmann::ordered_json;

/// In place of a secret.
inline constexpr std::string_view hidden = "(hidden)";
/// The most of a payload or a byte string that is shown.
inline constexpr std::size_t shown_text_bytes = 256;
inline constexpr std::size_t shown_binary_bytes = 64;

/// A visitor for `wire::inspect` that puts a message's fields into a JSON object, without secrets.
class FieldCollector {
 public:
  enum class Payload : std::uint8_t { binary, latin1, utf8 };

  /// `payload_start` stands in for a piece's own bytes, which depend on how the stream was cut.
  explicit FieldCollector(Json& object, proto::Bytes payload_start = {},
                          Payload payload = Payload::binary)
      : open_{&object}, payload_start_{payload_start}, payload_{payload} {}

  void value(std::string_view name, bool value);
  void value(std::string_view name, std::int64_t value);
  void value(std::string_view name, proto::Bytes value);
  void value(std::string_view name, proto::Text value);
  void value(std::string_view name, const proto::Piece& value);
  void enumerator(std::string_view name, std::int64_t number, std::string_view label);
  void open_list(std::string_view name);
  void open_object(std::string_view name);
  void close_list() { open_.pop_back(); }
  void close_object() { open_.pop_back(); }

 private:
  Json& slot(std::string_view name);

  std::vector<Json*> open_;
  proto::Bytes payload_start_;
  Payload payload_;
};

/// Puts the fields into `fields`, shortened and without secrets, and gives the message's name.
std::string_view collect_fields(const selkies::SelkiesMessage& message, Json& fields);

/// Hides the query and the header values of an HTTP head's fields, where tokens travel.
void hide_http_secrets(Json& fields);

/// The members of an object as ` name=value` pairs that are safe for a terminal.
std::string fields_as_text(const Json& fields);

}  // namespace deskproto::captures
