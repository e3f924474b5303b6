#pragma once

#include <string>

#include "conformance/captures/listener.hpp"

namespace deskproto::captures {

struct Summary {
  unsigned connections = 0;  ///< Those that were recognised.
  /// One line with the cause and the cure, if the file is damaged or holds no such connection.
  std::string fault;
};

/// Follows every connection of a known protocol, on any port, in memory that does not grow with
/// the length of the capture.
Summary read_capture(CaptureFile& file, Listener& listener);

/// Throws `Failure` if a connection was asked for that the capture does not have.
void require_connection(const CaptureFile& file, const Summary& summary,
                        std::optional<unsigned> wanted);

}  // namespace deskproto::captures
