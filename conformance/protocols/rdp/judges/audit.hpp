#pragma once

#include <optional>
#include <string>
#include <vector>

#include "conformance/engine/ledger.hpp"
#include "conformance/protocols/rdp/judges/rules.hpp"
#include "proto/rdpsnd.hpp"

namespace deskproto::rdp {

struct Breach {
  std::optional<RuleId> rule_id;  ///< None for a rule of the client's.
  Fault fault;
};

using engine::Standing;
using Ledger = engine::Ledger<RuleId>;

/// Such as `PCM 44100 Hz, 2 x 16 bits`.
std::string describe(const proto::rdpsnd::Format& format);

/// Follows both directions of one channel, and names each rule that a message breaks. The library
/// lets pass what real servers do; this goes by the letter of MS-RDPEA.
class Audit {
 public:
  struct Finding {
    std::optional<proto::rdpsnd::Event> event;  ///< None if the message cannot be parsed.
    std::vector<Breach> breaches;
  };

  Audit() = default;
  Audit(const Audit&) = delete;
  Audit& operator=(const Audit&) = delete;

  /// Takes one whole message. The event's views live no longer than `message`.
  Finding add(proto::Side from, proto::Bytes message, proto::rdpsnd::Milliseconds now = {});

  const proto::rdpsnd::Conversation& conversation() const { return observer_.conversation(); }
  const Ledger& ledger() const { return ledger_; }
  /// The start of the latest message of each side, with the client's as the one that was sent.
  const LastBytes& last_bytes() const { return last_bytes_; }

 private:
  struct BlockHead {
    std::uint16_t timestamp;
    std::uint16_t format_index;
    std::uint8_t number;
    std::size_t size;
  };
  /// All that a new offer starts again.
  struct Round {
    std::optional<std::uint8_t> announced_block;
    std::optional<BlockHead> last_block;
    std::optional<std::uint32_t> capture_time;
    double seconds_on_one_stamp = 0;
    bool closed = false;
    bool quality_due = false;
  };

  void judge_client(const proto::Result<proto::rdpsnd::Event>& event);
  void judge_server(const proto::Result<proto::rdpsnd::Event>& event, proto::Bytes message,
                    std::size_t wave_due);
  void judge_message(const proto::rdpsnd::Message& message);
  void judge_offer(const proto::rdpsnd::ServerFormats& offer);
  void judge_training(const proto::rdpsnd::Training& training);
  void judge_block(const BlockHead& block);
  void judge_number(const BlockHead& block);
  void judge_stamp(const BlockHead& block, const std::optional<proto::rdpsnd::Format>& format);
  void judge(RuleId rule_id, bool kept, const std::string& expected, const std::string& seen);

  /// The tool accuses nobody of passing a limit of its own, so these take any offer.
  std::vector<std::uint8_t> formats_ =
      std::vector<std::uint8_t>(2 * proto::rdpsnd::max_message_size);
  proto::rdpsnd::Observer observer_{{.limits = {.formats = UINT16_MAX}, .format_buffer = formats_}};
  Round round_;
  Ledger ledger_;
  LastBytes last_bytes_;
  std::vector<Breach> breaches_;  ///< Of the current message.
};

}  // namespace deskproto::rdp
