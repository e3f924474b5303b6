#pragma once

// The RFB targets, which share one program. docs/fuzzing.md describes their inputs.

#include <array>
#include <string_view>
#include <vector>

#include "fuzz/target.hpp"
#include "tests/rig/sessions.hpp"

namespace deskproto::fuzz {

void client_session(proto::Bytes input);
void server_session(proto::Bytes input);
void observer_session(proto::Bytes input);
void duet(proto::Bytes input);
void pixel_paths(proto::Bytes input);
void clipboard_text(proto::Bytes input);
void decoder(proto::rfb::Encoding encoding, proto::Bytes input);
void clipboard_inflater(proto::Bytes input);
void all_encoders(proto::Bytes input);

/// The parts of `input` between marks. Unlike lengths, marks survive a mutation of what they part.
std::vector<proto::Bytes> split(proto::Bytes input, std::string_view mark = "~~~~");

/// One of a list that takes every path of the pixel conversions.
proto::rfb::PixelFormat pixel_format(std::uint8_t choice);

/// All that a session did, which must not depend on how its input was cut.
struct Outcome {
  Outcome(testing::Record& record, const proto::Error& first, const proto::Error& second = {});

  std::array<testing::Lines, 2> events;
  testing::Buffer output;
  std::uint64_t drawn;
  std::array<proto::Error, 2> errors;
};

void require_same(const Outcome& whole, const Outcome& cut);

}  // namespace deskproto::fuzz
