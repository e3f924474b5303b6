#pragma once

// RFB events as lines of text, which outlive their views and make a failure readable.

#include <string>
#include <vector>

#include "proto/rfb/event.hpp"
#include "tests/rig/bytes.hpp"

namespace deskproto::testing {

using Lines = std::vector<std::string>;

/// Such as "KeyEvent down=1 keysym=97". Bytes and text are in hexadecimal.
std::string show(const proto::rfb::Event& event);
/// Such as "over the limit, SetEncodings, number-of-encodings=2001", or empty for no error.
std::string show(const proto::Error& error);
/// Such as "ff0000 00ff00 / 0000ff ffffff". The alpha byte is left out unless it is asked for.
std::string show(proto::PictureView picture, bool alpha = false);

/// The events from one side. The pieces of a payload make one line, when the last has come.
class Transcript {
 public:
  /// Throws if a piece does not carry on from the one before.
  void add(const proto::rfb::Event& event, const proto::Error& violation = {});

  Lines lines;

 private:
  Buffer payload_;
  std::string violation_;
};

}  // namespace deskproto::testing
