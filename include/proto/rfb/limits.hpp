#pragma once

#include <cstdint>

namespace proto::rfb {

/// The most that a peer may claim. Each is checked as soon as the claim has been read. A message
/// that is not handed over in pieces must also fit the session's input buffer.
struct Limits {
  std::uint32_t framebuffer_side = 16384;
  std::uint32_t cursor_side = 1024;
  std::uint32_t encodings = 2000;
  std::uint32_t capabilities = 256;  ///< In each of Tight security's lists.
  std::uint32_t text_bytes = 4096;   ///< Desktop names and failure reasons.
  std::uint32_t credential_bytes = 1024;
  std::uint32_t key_bytes = 1024;  ///< Apple's Diffie-Hellman values.
  /// After inflating. A larger clipboard is skipped, and the connection lives.
  std::uint32_t clipboard_bytes = 16U << 20;
  std::uint32_t audio_bytes = 1U << 20;
  /// The stated length of one compressed rectangle.
  std::uint32_t rectangle_bytes = 1280U << 20;
};

}  // namespace proto::rfb
