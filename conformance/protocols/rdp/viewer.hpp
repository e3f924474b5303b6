#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "conformance/errors.hpp"
#include "conformance/protocols/rdp/judges/audit.hpp"
#include "conformance/protocols/rdp/link.hpp"
#include "conformance/protocols/target.hpp"

namespace deskproto::rdp {

using Formats = std::vector<proto::rdpsnd::Format>;

/// The offer's PCM formats in their own order, as most clients choose. All, if it has no PCM.
Formats plain_formats(const proto::rdpsnd::FormatList& offer);

template <class M>
std::vector<std::uint8_t> bytes_of(const M& message) {
  std::vector<std::uint8_t> bytes(proto::rdpsnd::max_message_size);
  bytes.resize(proto::wire::serialise(message, bytes, proto::wire::Rules::ignored).size());
  return bytes;
}

/// How a viewer behaves. It may be changed at any time.
struct ClientOptions {
  std::uint16_t version = proto::rdpsnd::latest_version;
  std::uint32_t flags = proto::rdpsnd::capability::alive | proto::rdpsnd::capability::volume |
                        proto::rdpsnd::capability::pitch;
  std::function<Formats(const proto::rdpsnd::FormatList&)> choose = plain_formats;
  std::optional<proto::rdpsnd::Quality> quality = proto::rdpsnd::Quality::high;
  bool answers_offers = true;
  bool answers_trainings = true;
  int confirms_per_block = 1;
  /// Puts arbitrary values where the specification allows them.
  bool fills_unused_fields = false;
};

/// What has come from the server.
struct Heard {
  std::size_t offers = 0;
  std::size_t trainings = 0;
  std::size_t blocks = 0;  ///< Those in a format of our list.
  std::size_t closes = 0;
  std::size_t volumes = 0;
  std::size_t pitches = 0;
  double seconds = 0;  ///< Of the blocks that were PCM.
};

/// A client of the sound channel, which audits all that passes.
class Viewer : public Link {
 public:
  /// Logs in. Throws as `Link` does.
  Viewer(engine::Context& context, const Target& target, ClientOptions initial = {});

  template <class M>
  void send(const M& message) {
    send_audited(bytes_of(message));
  }
  /// For what the server is to ignore: the audit does not go by it either.
  void send_noise(proto::Bytes message);
  /// Sends ClientFormats, and QualityMode where it is due.
  void answer_offer();

  const Heard& heard() const { return heard_; }
  const Ledger& ledger() const { return audit_.ledger(); }
  const proto::rdpsnd::Conversation& conversation() const { return audit_.conversation(); }
  LastBytes last_bytes() const;

  ClientOptions options;
  /// Gets each message of the server, once it has been answered.
  std::function<void(const proto::rdpsnd::Event&)> on_event;

 private:
  void on_sound(proto::Bytes message) override;
  void answer(const proto::rdpsnd::Event& event);
  void send_audited(std::vector<std::uint8_t> message);

  Audit audit_;
  Heard heard_;
  std::vector<std::uint8_t> noise_;  ///< The latest, which tells more than the confirms after it.
};

}  // namespace deskproto::rdp
