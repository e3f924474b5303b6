#include "conformance/protocols/rdp/judges/rules.hpp"

#include <array>
#include <string>
#include <string_view>

namespace deskproto::rdp {

reports::Rule rule_of(RuleId rule_id) {
  using enum reports::Level;
  struct Wording {
    std::string_view id;
    reports::Level level;
    std::string_view section;
    std::string_view text;
  };
  // In the order of `RuleId`.
  static constexpr auto wordings = std::to_array<Wording>({
      {"formats.first", must, "3.3.5.1.1.1", "The server's first message offers its formats."},
      {"formats.layout", must, "2.2.2.1",
       "The offer holds as many formats as it says, each with its extra bytes."},
      {"formats.pcm", must, "2.2.2.1.1", "The server supports PCM."},
      {"formats.pcm-fields", should, "2.2.2.1.1",
       "A PCM format's alignment and byte rate follow from its channels, bits and rate."},
      {"formats.waits", must, "2.2.3", "No audio is sent before the client has chosen formats."},
      {"header.size", must, "2.2.1", "BodySize counts the bytes that follow the header."},
      {"header.type", should, "2.2.1", "The server sends only the types that are defined for it."},
      {"training.after-formats", must, "3.2.5.1.1.4",
       "No Training is sent before the versions have been exchanged."},
      {"training.pack-size", should, "2.2.3.1",
       "In a Training with data, wPackSize is the size of the whole PDU."},
      {"training.no-data", must, "2.2.3.1", "In a Training without data, wPackSize is 0."},
      {"training.waits", should, "3.1.5", "No audio is sent before a Training has been confirmed."},
      {"wave.size", must, "2.2.3.4",
       "A WaveInfo is followed by a Wave that is 8 bytes shorter than its BodySize."},
      {"wave.padding", must, "2.2.3.4", "A Wave starts with four zero bytes."},
      {"wave.minimum", must, "3.3.5.2.1.1",
       "A WaveInfo and its Wave hold more than four bytes of audio."},
      {"wave2.version", must, "1.3.2.2", "Wave2 is sent only if both versions are 8 or more."},
      {"wave2.capture-time", should, "2.2.3.10", "dwAudioTimeStamp does not run backwards."},
      {"block.first", must, "3.3.5.2.1.1",
       "The first block's number is one more than the offer's cLastBlockConfirmed."},
      {"block.order", must, "3.3.5.2.1.1", "Each block's number is one more than the last."},
      {"block.wraps", must, "3.3.5.2.1.1", "Block 255 is followed by block 0."},
      {"audio.alive", must, "3.3.5.2", "No audio goes to a client without TSSNDCAPS_ALIVE."},
      {"audio.format-index", must, "3.1.1.2", "wFormatNo lies within the client's list."},
      {"audio.frames", should, "2.2.2.1.1", "A block of PCM is a multiple of nBlockAlign."},
      {"audio.timestamps", should, "2.2.3.3",
       "wTimeStamp is the time at which a block was built, so it moves, and only forwards."},
      {"volume.flag", must, "3.3.5.3.1.1", "Volume goes only to a client with TSSNDCAPS_VOLUME."},
      {"pitch.flag", must, "3.3.5.3.1.2", "Pitch goes only to a client with TSSNDCAPS_PITCH."},
      {"udp.crypt-key", must, "3.3.5.1.1.6", "No Crypt Key goes to a client without a UDP port."},
      {"udp.not-on-channel", must, "2.2.3.5",
       "Wave Encrypt, UDP Wave and UDP Wave Last are never sent on the virtual channel."},
      {"close.final", must, "3.2.5.2.1.7",
       "After Close, the server sends only Training until it offers its formats again."},
  });
  static_assert(wordings.size() == rule_count);
  const Wording& wording = wordings[static_cast<std::size_t>(rule_id)];
  return {"rdpsnd." + std::string{wording.id}, wording.level,
          "MS-RDPEA " + std::string{wording.section}, std::string{wording.text}};
}

}  // namespace deskproto::rdp
