#pragma once

#include <cstdint>
#include <list>
#include <string>
#include <vector>

#include "conformance/engine/ledger.hpp"
#include "conformance/protocols/rfb/judges/rules.hpp"
#include "proto/rfb/conversation.hpp"

namespace deskproto::rfb {

struct Breach {
  RuleId rule;
  Fault fault;
};

/// Follows both directions of a connection, and holds each message to the rules that a session lets
/// a peer break, since it can carry on regardless. It serves the checks, `replay` and `dump`.
class Judge {
 public:
  /// Takes each event, once `conversation` has seen it, and gives what is wrong with it.
  std::vector<Breach> add(const proto::rfb::Event& event,
                          const proto::rfb::Conversation& conversation);

  const engine::Standing& operator[](RuleId rule) const { return ledger_[rule]; }
  /// How many of that side's fence requests have had no response.
  std::size_t open_fences(proto::Side of) const { return fences_[index_of(of)].size(); }

 private:
  struct OpenFence {
    std::uint32_t flags = 0;
    std::vector<std::uint8_t> data;
  };

  void judge_handshake(const proto::rfb::Event& event, const proto::rfb::Handshake& handshake);
  void judge_client(const proto::rfb::Event& event);
  void judge_server(const proto::rfb::Event& event, const proto::rfb::Conversation& conversation);
  void judge_format(const proto::rfb::PixelFormat& format);
  void judge_cut_text(const proto::Piece& piece);
  void judge_unanswered_fences();
  void judge_screens(RuleId rule, proto::Size size,
                     const proto::wire::List<proto::rfb::Screen>& screens);
  void judge_pixels();
  void judge_tight(const proto::rfb::Rectangle& rectangle, const proto::rfb::PixelFormat& format);
  void judge_layout(const proto::rfb::ExtendedDesktopSize& layout);
  void judge_fence(proto::Side from, std::uint32_t flags, proto::Bytes data);
  /// `seen` is called only for a breach.
  template <class Seen>
  void judge(RuleId rule, bool kept, std::string_view expected, const Seen& seen);

  engine::Ledger<RuleId> ledger_;
  std::vector<Breach> breaches_;  ///< Of the current event.
  proto::rfb::Version servers_version_;
  std::array<std::list<OpenFence>, 2> fences_;
  /// One update may answer several requests, so this is the most that can be unanswered.
  std::int64_t requests_ = 0;
  bool is_asking_ = false;  ///< Whether a request has come since the last update began.
  bool syncs_next_ = false;
  bool has_carriage_return_ = false;
  unsigned updates_since_fence_ = 0;
  // These hold from the first time on, since messages may cross.
  bool continuous_ = false;
  bool takes_jpeg_ = false;
  // Of the present update.
  bool has_pixels_ = false;
  bool has_layout_ = false;
};

/// Such as `30x20 at 5,7`.
std::string describe(proto::Rect area);
/// Such as `640x480, screen 1 of 640x480 at 0,0`.
std::string describe(proto::Size size, const proto::wire::List<proto::rfb::Screen>& screens);

}  // namespace deskproto::rfb
