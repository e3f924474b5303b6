#include "conformance/replay/rdp.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <deque>

#include "conformance/captures/conclusion.hpp"
#include "conformance/captures/rdp/message.hpp"
#include "conformance/captures/rdp/soundtrack.hpp"
#include "conformance/captures/selection.hpp"
#include "conformance/rdp/viewer.hpp"
#include "conformance/replay/held_input.hpp"

namespace deskproto::rdpsnd {
namespace {

using namespace proto::rdpsnd;
using reports::Level;
using reports::Verdict;

/// Long enough that two clicks do not become a double click.
constexpr captures::Time longest_pause{1.0};
constexpr std::size_t block_numbers = 256;

reports::Result failure_of(reports::Rule rule, const client::Fault& fault, const LastBytes& bytes) {
  return {.rule = std::move(rule),
          .verdict = Verdict::fail,
          .expected = fault.expected,
          .seen = fault.seen,
          .last_sent = fmt::format("{:02x}", fmt::join(bytes.client, " ")),
          .last_received = fmt::format("{:02x}", fmt::join(bytes.server, " "))};
}

bool is_input(const proto::rdp::Event& event) {
  using namespace proto::rdp;
  return std::holds_alternative<KeyEvent>(event) || std::holds_alternative<UnicodeEvent>(event) ||
         std::holds_alternative<LockKeys>(event) || std::holds_alternative<PointerEvent>(event) ||
         std::holds_alternative<ExtendedPointerEvent>(event);
}

/// The live server's numbers and stamps are its own, so the recorded client's are not repeated.
/// Its choices are, and so is its way of confirming each block.
class Player final : public captures::Selection {
 public:
  Player(const ReplayOptions& options, const client::Target& target)
      : Selection{options.connection}, with_input_{options.with_input}, target_{target} {}

  void finish(reports::Report& report) {
    const reports::Rule handshake{"replay.handshake", Level::must, "MS-RDPBCGR 1.3.1.1",
                                  "The connection sequence leads to an active session."};
    if (login_fault_) return report.add(failure_of(handshake, *login_fault_, {}));
    answer_offer(Quality::dynamic);
    for (const proto::rdp::Event& release : held_.releases()) viewer_->link().send_input(release);
    // A server that is to hang up over the last messages gets the time of one more block.
    live_blocks_.clear();
    if (blocks_played_ > 0) await_block();
    viewer_->on_event = nullptr;

    report.add({handshake, Verdict::pass, viewer_->link().summary()});
    report.add(judge_connection());
    report.add(judge_sound());
    for (std::size_t i = 0; i < duty_count; ++i) report.add(judge_duty(static_cast<RuleId>(i)));
    if (inputs_left_out_ > 0) {
      report.add({{"replay.left-out.input", Level::info, "deskproto replay",
                   "Keys and pointer are sent only when asked for."},
                  Verdict::skip,
                  fmt::format("{} events: give --with-input to send them", inputs_left_out_)});
    }
  }

 private:
  void on_event(const captures::Origin& /*origin*/, const proto::rfb::Event& /*event*/,
                proto::rfb::Observer& /*observer*/) override {
    throw Failure{"the capture is of RFB; give a vnc:// or ws:// URL"};
  }
  void on_message(const captures::Origin& /*origin*/,
                  const captures::SelkiesMessage& /*message*/) override {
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
    const ClientOptions options{
        .quality = std::nullopt, .answers_offers = false, .confirms_per_block = 0};
    try {
      viewer_ = std::make_unique<Viewer>(loop_, target_, options);
      viewer_->on_event = [this](const Event& event) { on_live(event); };
    } catch (const client::Fault& fault) {
      login_fault_ = fault;
    }
  }

  void on_live(const Event& event) {
    if (!event.audio) return;
    if (Soundtrack::can_decode(event.audio->format)) soundtrack_.add(*event.audio);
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
    Formats wanted(recorded.formats.begin(), recorded.formats.end());
    for (Format& format : wanted) format.extra = {};
    ClientOptions& options = viewer_->options;
    options.version = recorded.version;
    options.flags = recorded.flags;
    options.choose = [wanted](const FormatList& offer) {
      Formats chosen;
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
    if (!with_input_) {
      ++inputs_left_out_;
      return;
    }
    const captures::Time gap = time - std::exchange(last_input_, time).value_or(time);
    viewer_->wait([] { return false; }, std::chrono::duration_cast<Clock::duration>(
                                            std::clamp(gap, captures::Time{0}, longest_pause)));
    viewer_->link().send_input(event);
    held_.add(event);
  }

  /// No verdict depends on it: a server is free to have nothing to play.
  Clock::duration patience() const { return target_.timeout / 4; }

  reports::Result judge_connection() const {
    const reports::Rule rule{"replay.stays-open", Level::must, "MS-RDPEA 3.1.5",
                             "The server takes a client's messages and keeps the connection."};
    if (!viewer_->link().ended()) return {rule};
    return failure_of(rule, {"an open connection", viewer_->link().ending()},
                      viewer_->last_bytes());
  }

  reports::Result judge_sound() const {
    const reports::Rule rule{"replay.sound", Level::must, "MS-RDPEA 2.2.3",
                             "Sound in the recorded client's formats decodes."};
    if (!soundtrack_.fault().empty()) {
      return failure_of(rule, {"sound that decodes", soundtrack_.fault()}, viewer_->last_bytes());
    }
    if (blocks_played_ > 0) {
      return {rule, Verdict::pass,
              fmt::format("{} of the capture's {} blocks", blocks_played_, blocks_recorded_)};
    }
    const char* reason = "the server played no sound; play something on its desktop";
    if (viewer_->conversation().client_formats().empty()) {
      reason = "the server offered none of the recorded client's formats";
    }
    return {rule, Verdict::skip, blocks_recorded_ > 0 ? reason : "the capture has no sound"};
  }

  reports::Result judge_duty(RuleId rule_id) const {
    const Standing& standing = viewer_->ledger()[rule_id];
    if (const std::optional<Breach>& breach = standing.first_breach) {
      return failure_of(rule_of(rule_id), {breach->expected, breach->seen}, breach->bytes);
    }
    if (standing.occasions > 0) return {rule_of(rule_id)};
    return {rule_of(rule_id), Verdict::skip, "the session did not call for it"};
  }

  bool with_input_;
  const client::Target& target_;
  EventLoop loop_;
  std::unique_ptr<Viewer> viewer_;
  std::optional<client::Fault> login_fault_;

  Soundtrack soundtrack_;
  std::deque<WaveConfirm> live_blocks_;  ///< Those that no recorded block stands for yet.
  /// The live block for each recorded number.
  std::array<std::optional<WaveConfirm>, block_numbers> stand_ins_;
  std::size_t blocks_recorded_ = 0;
  std::size_t blocks_played_ = 0;
  bool answer_due_ = false;
  bool mute_ = false;

  HeldInput held_;
  std::optional<captures::Time> last_input_;
  std::size_t inputs_left_out_ = 0;
};

}  // namespace

ExitStatus replay(const ReplayOptions& options, captures::CaptureFile& file,
                  const client::Target& target, reports::Report& report) {
  const auto player = std::make_unique<Player>(options, target);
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

}  // namespace deskproto::rdpsnd
