#include "conformance/replay/rdp.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <deque>

#include "conformance/captures/conclusion.hpp"
#include "conformance/captures/rdp/message.hpp"
#include "conformance/captures/selection.hpp"
#include "conformance/protocols/rdp/judges/soundtrack.hpp"
#include "conformance/protocols/rdp/viewer.hpp"
#include "conformance/replay/held_input.hpp"
#include "conformance/replay/pace.hpp"
#include "conformance/replay/scorecard.hpp"

namespace deskproto::replay {
namespace {

using namespace proto::rdpsnd;
using reports::Level;
using reports::Verdict;

/// Long enough that two clicks do not become a double click.
constexpr std::size_t block_numbers = 256;

constexpr auto rdp_rules = std::to_array<Wording>({
    {RuleId::handshake, "The connection sequence leads to an active session.",
     "MS-RDPBCGR 1.3.1.1"},
    {RuleId::stays_open, "The server takes a client's messages and keeps the connection.",
     "MS-RDPEA 3.1.5"},
    {RuleId::sound, "Sound in the recorded client's formats decodes.", "MS-RDPEA 2.2.3"},
});

bool is_input(const proto::rdp::Event& event) {
  using namespace proto::rdp;
  return std::holds_alternative<KeyEvent>(event) || std::holds_alternative<UnicodeEvent>(event) ||
         std::holds_alternative<LockKeys>(event) || std::holds_alternative<PointerEvent>(event) ||
         std::holds_alternative<ExtendedPointerEvent>(event);
}

/// The live server's numbers and stamps are its own, so the recorded client's are not repeated.
/// Its choices are, and so is its way of confirming each block.
class SoundPlayer final : public captures::Selection {
 public:
  SoundPlayer(const ReplayOptions& options, const Target& target)
      : Selection{options.connection}, with_input_{options.with_input}, target_{target} {}

  void finish(reports::Report& report) {
    if (login_fault_) {
      scorecard_.broke(RuleId::handshake, *login_fault_);
      scorecard_.halt();
      return scorecard_.add_to(report);
    }
    answer_offer(Quality::dynamic);
    for (const proto::rdp::Event& release : held_.releases()) viewer_->send_input(release);
    // A server that is to hang up over the last messages gets the time of one more block.
    live_blocks_.clear();
    if (blocks_played_ > 0) await_block();
    viewer_->on_event = nullptr;

    scorecard_.kept(RuleId::handshake);
    scorecard_.describe(RuleId::handshake, viewer_->summary());
    judge_connection();
    judge_sound();
    for (std::size_t i = 0; i < rdp::rule_count; ++i) {
      const auto rule = static_cast<rdp::RuleId>(i);
      scorecard_.add(result_of(rule_of(rule), viewer_->ledger()[rule]));
    }
    scorecard_.add_to(report);
  }

 private:
  void on_event(const captures::Origin& /*origin*/, const proto::rfb::Event& /*event*/,
                proto::rfb::Observer& /*observer*/) override {
    throw Failure{"the capture is of RFB; give a vnc:// or ws:// URL"};
  }
  void on_message(const captures::Origin& /*origin*/,
                  const selkies::SelkiesMessage& /*message*/) override {
    throw Failure{"the capture is of Selkies; give a ws:// URL and --protocol"};
  }

  void on_rdp_message(const captures::Origin& origin,
                      const captures::RdpMessage& message) override {
    if (!viewer_ && !login_fault_) log_in();
    if (login_fault_) return;
    if (message.sound != nullptr) return play_sound(*message.sound);
    if (is_input(*message.carriage)) play_input(origin.time, *message.carriage);
  }

  void log_in() {
    const rdp::ClientOptions options{
        .quality = std::nullopt, .answers_offers = false, .confirms_per_block = 0};
    try {
      viewer_ = std::make_unique<rdp::Viewer>(context_, target_, options);
      viewer_->on_event = [this](const Event& event) { on_live(event); };
    } catch (const Fault& fault) {
      login_fault_ = fault;
    }
  }

  void on_live(const Event& event) {
    if (!event.audio) return;
    if (rdp::Soundtrack::can_decode(event.audio->format)) soundtrack_.add(*event.audio);
    if (live_blocks_.size() == block_numbers) live_blocks_.pop_front();
    live_blocks_.push_back({event.audio->timestamp, event.audio->block});
  }

  void play_sound(const Event& event) {
    if (const auto* formats = std::get_if<ClientFormats>(&event.message)) {
      choose_as(*formats);
    } else if (const auto* mode = std::get_if<QualityMode>(&event.message)) {
      answer_offer(mode->quality);
    } else if (const auto* confirm = std::get_if<WaveConfirm>(&event.message)) {
      const std::optional<WaveConfirm>& live = stand_ins_[confirm->block];
      if (!live || !event.confirmation) return;
      const auto timestamp = static_cast<std::uint16_t>(live->timestamp + event.confirmation->held);
      viewer_->send(WaveConfirm{timestamp, live->block});
    } else {
      answer_offer(Quality::dynamic);
      if (!event.audio) return;
      ++blocks_recorded_;
      stand_ins_[event.audio->block] = await_block();
      if (stand_ins_[event.audio->block]) ++blocks_played_;
    }
  }

  /// The answer itself waits for the next message, which may be the recorded QualityMode.
  void choose_as(const ClientFormats& recorded) {
    rdp::Formats wanted(recorded.formats.begin(), recorded.formats.end());
    for (Format& format : wanted) format.extra = {};
    rdp::ClientOptions& options = viewer_->options;
    options.version = recorded.version;
    options.flags = recorded.flags;
    options.choose = [wanted](const FormatList& offer) {
      rdp::Formats chosen;
      for (const Format& want : wanted) {
        const auto match = std::find_if(offer.begin(), offer.end(), [&](const Format& offered) {
          return offered.tag == want.tag && offered.rate == want.rate &&
                 offered.channels == want.channels && offered.bits == want.bits;
        });
        if (match != offer.end()) chosen.push_back(*match);
      }
      return chosen;
    };
    answer_due_ = !options.answers_offers;
  }

  void answer_offer(Quality quality) {
    if (!std::exchange(answer_due_, false)) return;
    viewer_->options.quality = quality;
    const bool offered = viewer_->wait([&] { return viewer_->heard().offers > 0; }, patience());
    viewer_->options.answers_offers = true;
    if (offered) viewer_->answer_offer();
    mute_ = !offered || viewer_->conversation().client_formats().empty();
  }

  std::optional<WaveConfirm> await_block() {
    if (!mute_) mute_ = !viewer_->wait([&] { return !live_blocks_.empty(); }, patience());
    if (mute_) return std::nullopt;
    const WaveConfirm block = live_blocks_.front();
    live_blocks_.pop_front();
    return block;
  }

  void play_input(captures::Time time, const proto::rdp::Event& event) {
    if (!with_input_) return scorecard_.omit(Omission::input, "events");
    viewer_->pause(input_pace_.pause_before(time));
    viewer_->send_input(event);
    held_.add(event);
  }

  /// No verdict depends on it: a server is free to have nothing to play.
  Clock::duration patience() const { return target_.timeout / 4; }

  void judge_connection() {
    if (!viewer_->ended()) return scorecard_.kept(RuleId::stays_open);
    scorecard_.broke(RuleId::stays_open, {"an open connection", viewer_->describe_silence()},
                     viewer_->last_bytes());
    scorecard_.halt();
  }

  void judge_sound() {
    if (!soundtrack_.fault().empty()) {
      return scorecard_.broke(RuleId::sound, {"sound that decodes", soundtrack_.fault()},
                              viewer_->last_bytes());
    }
    std::string detail = "the server played no sound; play something on its desktop";
    if (blocks_played_ > 0) {
      scorecard_.kept(RuleId::sound);
      detail = fmt::format("{} of the capture's {} blocks", blocks_played_, blocks_recorded_);
    } else if (blocks_recorded_ == 0) {
      detail = "the capture has no sound";
    } else if (viewer_->conversation().client_formats().empty()) {
      detail = "the server offered none of the recorded client's formats";
    }
    scorecard_.describe(RuleId::sound, detail);
  }

  bool with_input_;
  const Target& target_;
  engine::Context context_{target_.timeout};
  Scorecard scorecard_{rdp_rules};
  std::unique_ptr<rdp::Viewer> viewer_;
  std::optional<Fault> login_fault_;

  rdp::Soundtrack soundtrack_;
  std::deque<WaveConfirm> live_blocks_;  ///< Those that no recorded block stands for yet.
  /// The live block for each recorded number.
  std::array<std::optional<WaveConfirm>, block_numbers> stand_ins_;
  std::size_t blocks_recorded_ = 0;
  std::size_t blocks_played_ = 0;
  bool answer_due_ = false;
  bool mute_ = false;

  HeldInput held_;
  Pace input_pace_;
};

}  // namespace

ExitStatus replay_rdp(const ReplayOptions& options, captures::CaptureFile& file,
                      const Target& target, reports::Report& report) {
  const auto player = std::make_unique<SoundPlayer>(options, target);
  player->read(file);
  if (!player->found()) {
    report.end_progress();
    return captures::conclude(player->fault());
  }
  player->finish(report);
  if (!player->remark().empty()) {
    report.add({{"replay.capture", Level::info, "deskproto replay",
                 "One session of the capture is replayed."},
                Verdict::info,
                player->remark()});
  }
  const ExitStatus status = report.finish();
  return player->broken() ? captures::conclude(player->fault()) : status;
}

}  // namespace deskproto::replay
