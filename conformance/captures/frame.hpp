#pragma once

#include <chrono>

#include "proto/wire/bytes.hpp"

namespace deskproto::captures {

/// Since the first packet of a capture.
using Time = std::chrono::duration<double>;

/// One packet, as a file has it.
struct Frame {
  int link = 0;  ///< One of libpcap's DLT numbers.
  // Apart, since one double cannot hold a date to the nanosecond.
  double second = 0;
  Time fraction{};
  proto::Bytes bytes;
};

}  // namespace deskproto::captures
