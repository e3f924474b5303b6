#include "conformance/replay/to_viewer.hpp"

#include <fmt/format.h>

#include <map>

#include "conformance/captures/conclusion.hpp"
#include "conformance/captures/selection.hpp"
#include "conformance/protocols/rfb/judges/framebuffer.hpp"
#include "conformance/protocols/rfb/scripted_login.hpp"
#include "conformance/replay/pace.hpp"
#include "conformance/replay/scorecard.hpp"
#include "conformance/reports/rerun.hpp"
#include "proto/rfb/pixel_codec.hpp"

namespace deskproto::replay {
namespace {

using namespace proto::rfb;

std::string describe_format(const PixelFormat& format) {
  return fmt::format(
      "{} bits, {}-endian, {}", format.bits_per_pixel, format.big_endian ? "big" : "little",
      format.true_colour
          ? fmt::format("maxima {}/{}/{} at shifts {}/{}/{}", format.red_max, format.green_max,
                        format.blue_max, format.red_shift, format.green_shift, format.blue_shift)
          : "with a colour map");
}

std::optional<Encoding> encoding_needed_for(const Event& event) {
  return std::visit(
      []<class M>(const M& message) -> std::optional<Encoding> {
        if constexpr (requires { message.encoding; }) {
          return message.encoding;
        } else if constexpr (requires { M::extension; }) {
          return M::extension;
        } else if constexpr (std::is_same_v<M, ClipboardData>) {
          return Encoding::extended_clipboard;
        } else if constexpr (requires { M::subtype; }) {
          return Encoding::replit_audio;
        } else if constexpr (std::is_same_v<M, UpdateEnd>) {
          if (message.last_rect) return Encoding::last_rect;
        }
        return std::nullopt;
      },
      event);
}

/// Sends each of the server's messages once the capture has shown where it ends.
class ServerPlayer final : public captures::Selection {
 public:
  ServerPlayer(const ReplayOptions& options, ViewerRun& run)
      : Selection{options.connection}, run_{run} {}

  /// Two more updates of one pixel show that the viewer is in step.
  void finish() {
    for (int updates = 0; updates < 2 && !framebuffer_.view().size().empty(); ++updates) {
      server_->await_request();
      const PixelCodec codec{server_->conversation().requested_format()};
      std::vector<std::uint8_t> pixel(codec.size());
      codec.encode(framebuffer_.view().crop({0, 0, 1, 1}), pixel.data());
      server_->queue(FramebufferUpdate{1});
      server_->queue(RectangleHeader{{0, 0, 1, 1}, Encoding::raw});
      server_->queue_bytes(pixel);
      server_->flush();
    }
    server_->await_request();
    if (server_->conversation().continuous())
      server_->wait_open([] { return false; }, run_.grace());
  }

  rfb::ScriptedServer* server() { return server_.get(); }
  /// Where the capture had got to.
  std::string place() const {
    return fmt::format("{} messages, at {:.3f} s of the capture", messages_,
                       std::chrono::duration<double>{time_}.count());
  }

  Tally left_out;

 private:
  /// The server's bytes that have yet to be sent, or passed over.
  struct Unsent {
    std::vector<std::uint8_t> bytes;
    std::uint64_t position = 0;
  };

  void on_rfb_bytes(const captures::Origin& origin, proto::Bytes bytes) override {
    constexpr std::size_t most_connections = 1024;
    if (origin.from != proto::Side::server || (server_ && origin.connection.number != number_))
      return;
    Unsent& unsent = unsent_[origin.connection.number];
    // Before the session begins, only the latest bytes can be its own.
    if (!server_) unsent.position += std::exchange(unsent.bytes, {}).size();
    unsent.bytes.insert(unsent.bytes.end(), bytes.begin(), bytes.end());
    if (unsent_.size() > most_connections) unsent_.erase(unsent_.begin());
  }

  void on_event(const captures::Origin& origin, const Event& event, Observer& observer) override {
    if (observer.conversation().size() != framebuffer_.view().size()) {
      framebuffer_.resize(observer.conversation().size());
      observer.set_framebuffer(framebuffer_.view());
    }
    if (origin.from != proto::Side::server) return;
    if (const auto* init = std::get_if<ServerInit>(&event)) begin(origin, *init);
    if (std::holds_alternative<FramebufferUpdate>(event))
      begin_update(origin, observer.conversation().format());
    const std::optional<Encoding> needed = encoding_needed_for(event);
    if (needed && !server_->lists(*needed)) {
      if (within_update_)
        throw unlike(fmt::format("does not list {}, which the capture uses", name_of(*needed)));
      left_out.add(rfb::name_of_event(event));
      is_wanted_ = false;
    }
    // The live viewer gets answers of its own.
    const auto* fence = std::get_if<ServerFence>(&event);
    if ((fence != nullptr && !fence->is_request()) || std::holds_alternative<ServerInit>(event) ||
        std::holds_alternative<TightCapabilities>(event)) {
      is_wanted_ = false;
    }
    within_update_ &= !std::holds_alternative<UpdateEnd>(event);
    if (!within_update_ && observer.between_messages(proto::Side::server))
      send_up_to(observer.position(proto::Side::server));
  }

  void begin(const captures::Origin& origin, const ServerInit& init) {
    number_ = origin.connection.number;
    time_ = origin.time;
    server_ = std::make_unique<rfb::ScriptedServer>(run_, run_.next_viewer());
    log_in(
        *server_,
        {.size = init.size, .format = init.format, .name = std::string{init.desktop_name.view()}},
        run_);
    server_->await_request();
  }

  void begin_update(const captures::Origin& origin, const PixelFormat& recorded) {
    server_->pause(pace_.pause_before(time_ = origin.time));
    server_->await_request();
    within_update_ = is_update_ = true;
    const auto is_the_same = [&] { return server_->conversation().requested_format() == recorded; };
    if (server_->wait_open(is_the_same, run_.grace())) return;
    throw unlike(fmt::format("asks for pixels of {}, and the capture has {}",
                             describe_format(server_->conversation().requested_format()),
                             describe_format(recorded)));
  }

  void send_up_to(std::uint64_t end) {
    Unsent& unsent = unsent_[number_];
    proto::Bytes message = proto::up_to(unsent.bytes, end - std::min(end, unsent.position));
    const std::size_t size = message.size();
    if (std::exchange(is_update_, false)) {
      const auto head = proto::wire::parse<FramebufferUpdate>(message);
      server_->queue(*head);
      message = message.subspan(head.size());
    }
    if (std::exchange(is_wanted_, true)) {
      server_->require_open();
      server_->queue_bytes(message);
      server_->flush();
      ++messages_;
    }
    unsent.bytes.erase(unsent.bytes.begin(),
                       unsent.bytes.begin() + static_cast<std::ptrdiff_t>(size));
    unsent.position += size;
  }

  static Failure unlike(const std::string& how) {
    return Failure{fmt::format(
        "the viewer {}; give it the settings of the viewer in the capture, which dump shows", how)};
  }

  ViewerRun& run_;
  std::unique_ptr<rfb::ScriptedServer> server_;
  rfb::Framebuffer framebuffer_;
  std::map<unsigned, Unsent> unsent_;
  unsigned number_ = 0;
  captures::Time time_{};
  Pace pace_;
  std::size_t messages_ = 0;
  // Of the message that is being read.
  bool within_update_ = false;
  bool is_update_ = false;
  bool is_wanted_ = true;
};

}  // namespace

ExitStatus replay_to_viewer(const ReplayOptions& options, captures::CaptureFile& file) {
  ViewerRun run{{.login = options.login, .run = options.run, .listen = options.listen}};
  run.demands_password = run.password.has_value();
  reports::Report report{run.address(), options.report};
  ReplayOptions shown = options;
  if (run.starts_viewers()) shown.run = run.address();
  report.rerun_with(reports::replay_command(shown, ""));
  const reports::Rule rule{
      "replay.viewer", reports::Level::must, "deskproto replay",
      "The viewer reads all that the capture's server sent, and asks for more."};
  ServerPlayer player{options, run};
  try {
    player.read(file);
    if (player.server() == nullptr) {
      if (player.found())
        throw Failure{"only the server of an RFB capture can be played to a viewer"};
      return captures::conclude(player.fault());
    }
    player.finish();
    report.add({.rule = rule, .detail = player.place()});
    run.instruct("The capture has been played. Close the viewer when you have seen enough.");
    if (!run.starts_viewers()) player.server()->wait([] { return false; }, 15 * run.timeout);
  } catch (Fault& fault) {
    fault.seen += ", after " + player.place();
    run.on_fault(fault);
    report.add(reports::failure_of(rule, fault, player.server()->transcript()->last_bytes()));
  }
  if (!player.left_out.empty()) {
    report.add({.rule = {"replay.left-out.unlisted", reports::Level::info, "deskproto replay",
                         "Messages of extensions that the viewer does not list are not sent."},
                .verdict = reports::Verdict::skip,
                .detail = player.left_out.to_string()});
  }
  const ExitStatus status = report.finish();
  return player.broken() ? captures::conclude(player.fault()) : status;
}

}  // namespace deskproto::replay
