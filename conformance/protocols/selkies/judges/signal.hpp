#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "proto/picture.hpp"
#include "proto/webrtc/signalling.hpp"
#include "proto/wire/bytes.hpp"
#include "proto/wire/result.hpp"

namespace deskproto::selkies {

/// One JSON message of vnrit's signalling, or of Selkies'.
struct Signal {
  enum class Kind : std::uint8_t { other, ready, offer, answer, candidate, cursor, error };

  Kind kind = Kind::other;
  std::string text;  ///< The description, the candidate or the error's message.
  std::optional<std::string> session_id;
  proto::Point position;  ///< Of the cursor.

  // Of a candidate.
  proto::webrtc::CandidateSpelling spelling;
  std::optional<std::string> mid;
  std::optional<unsigned> mline_index;
};

/// As `dump` shows it.
std::string_view name_of(Signal::Kind kind);

/// Fills `signal` as far as it can, and gives the first field that is missing or wrong. A type that
/// is not known is `other`, and no error.
proto::Error read_signal(proto::Text json, Signal& signal);

/// The JSON of what a client sends: `ready`, a description or a candidate.
std::string write_signal(const Signal& signal);

}  // namespace deskproto::selkies
