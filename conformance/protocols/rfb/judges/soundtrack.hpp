#pragma once

#include <memory>
#include <string>

#include "conformance/sound/decoder.hpp"
#include "conformance/sound/wav_file.hpp"
#include "proto/rfb/conversation.hpp"

namespace deskproto::rfb {

/// Decodes the Replit and QEMU audio of one RFB session, with its streams joined end to end.
class Soundtrack {
 public:
  /// It only finds faults.
  Soundtrack() = default;
  /// It also writes the sound.
  explicit Soundtrack(sound::WavFile& file) : file_{&file} {}

  /// Takes any event, once `conversation` has seen it. Throws `Failure` if it cannot write.
  void add(const proto::rfb::Event& event, const proto::rfb::Conversation& conversation);

  /// Why the first stream that failed to decode did so. Later streams are still decoded.
  const std::string& fault() const { return fault_; }

 private:
  template <class Step>
  void attempt(std::unique_ptr<sound::Decoder>& stream, Step step);

  sound::WavFile* file_ = nullptr;
  std::unique_ptr<sound::Decoder> replit_;
  std::unique_ptr<sound::Decoder> qemu_;
  std::string fault_;
};

}  // namespace deskproto::rfb
