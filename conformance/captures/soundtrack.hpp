#pragma once

#include <memory>
#include <string>

#include "conformance/sound/decoder.hpp"
#include "proto/rfb/conversation.hpp"

namespace deskproto::captures {

/// The Replit and QEMU audio of one RFB session, with its streams joined end to end.
class Soundtrack {
 public:
  /// Takes any event, once `conversation` has seen it.
  void add(const proto::rfb::Event& event, const proto::rfb::Conversation& conversation);

  /// All that has been decoded. Call it last.
  const sound::Sound& finish();
  /// Why the first stream that failed to decode did so. Later streams are still decoded.
  const std::string& fault() const { return fault_; }

 private:
  void end(std::unique_ptr<sound::Decoder>& stream);
  template <class Step>
  void attempt(std::unique_ptr<sound::Decoder>& stream, Step step);

  std::unique_ptr<sound::Decoder> replit_;
  std::unique_ptr<sound::Decoder> qemu_;
  sound::Sound sound_;
  std::string fault_;
};

}  // namespace deskproto::captures
