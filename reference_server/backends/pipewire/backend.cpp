#include "reference_server/backends/pipewire/backend.hpp"

#include <fmt/format.h>
#include <linux/input-event-codes.h>

#include <utility>

#include "reference_server/backends/pipewire/keyboard.hpp"
#include "reference_server/backends/pipewire/stream.hpp"
#include "reference_server/input/pipe_clipboard.hpp"
#include "reference_server/input/wayland_input.hpp"

namespace deskproto::server::pipewire {
namespace {

using namespace server::screen;

class Pointer final : public input::EvdevPointer {
 public:
  Pointer(Session& session, VideoStream& stream, Notify notify)
      : EvdevPointer{std::move(notify)}, session_{session}, stream_{stream} {}

 private:
  void send_move(proto::Point position) override {
    stream_.on_own_move();
    session_.move(position, stream_.size());
  }
  void send_code(int code, bool down) override { session_.button(code, down); }
  void send_click(Axis axis, int step) override {
    session_.scroll(static_cast<std::uint32_t>(axis), step);
  }

  Session& session_;
  VideoStream& stream_;
};

class PipewireBackend final : public Backend {
 public:
  PipewireBackend(EventLoop& loop, Interface interface, const Options& options,
                  const std::string& state_folder, const Notify& notify)
      : session_{interface == Interface::portal ? start_portal_session(bus_, options, state_folder)
                                                : start_mutter_session(bus_, options)},
        stream_{session_->grant, options, notify},
        keyboard_{*session_, notify},
        pointer_{*session_, stream_, notify},
        clipboard_{loop, options.clipboard_limit, notify},
        input_{loop, keyboard_, pointer_,
               [this](std::uint64_t controller, std::string_view utf8) {
                 if (clipboard_.set(controller, utf8)) session_->offer_text();
               },
               [this] { return bus_.has_room(); }} {
    const auto lose = [notify] { notify(notice::Lost{session_lost}); };
    session_->subscribe({.closed = lose,
                         .copied = std::bind_front(&PipewireBackend::fetch, this),
                         .pasting = std::bind_front(&PipewireBackend::paste, this),
                         .locks = std::bind_front(&Keyboard::on_locks, &keyboard_)});
    bus_.attach(loop, lose);
    if (!options.view_only) {
      // Mutter makes its devices at their first use, and applications miss what comes at once.
      for (const bool down : {true, false}) session_->key_by_code(KEY_LEFTSHIFT, down);
      session_->nudge();
    }
    Description& description = session_->grant.description;
    description.display = options.display;
    if (session_->grant.keyboard)
      description.limits.emplace_back(
          "Only the characters of the desktop's keyboard layout can be typed.");
  }

  Capabilities capabilities() const override {
    const Grant& grant = session_->grant;
    return {.input = grant.keyboard || grant.pointer,
            .clipboard = grant.clipboard,
            .resize = grant.is_virtual,
            .cursor_in_frames = !grant.cursor_apart};
  }
  Description describe() const override { return session_->grant.description; }
  Capture& capture() override { return stream_.capture(); }
  InputSink& input() override { return input_; }

 private:
  void fetch(const std::vector<std::string>& types) {
    const char* type = input::PipeClipboard::best_type(types);
    if (type == nullptr || !input_.watched()) return clipboard_.forget();
    session_->read_selection(
        type, [this](sd_bus_message* reply) { clipboard_.read_from(read_descriptor(reply)); });
  }

  void paste(std::uint32_t serial) {
    session_->write_selection(serial, [this, serial](sd_bus_message* reply) {
      clipboard_.write_to(read_descriptor(reply),
                          [this, serial] { session_->end_writing(serial); });
    });
  }

  Bus bus_;
  std::unique_ptr<Session> session_;
  VideoStream stream_;
  Keyboard keyboard_;
  Pointer pointer_;
  input::PipeClipboard clipboard_;
  input::WaylandInput input_;
};

}  // namespace

OpenBackend backend(EventLoop& loop, Interface interface, Options options,
                    std::string state_folder) {
  return [&loop, interface, chosen = std::move(options),
          folder = std::move(state_folder)](const Notify& notify) {
    try {
      return std::make_unique<PipewireBackend>(loop, interface, chosen, folder, notify);
    } catch (const BusError& error) {
      throw Failure{
          interface == Interface::mutter
              ? fmt::format("cannot use Mutter's interface: {}; run this in a GNOME session, or "
                            "leave out --backend",
                            error.what())
              : fmt::format(
                    "cannot share this Wayland session through the desktop portal: {}; install "
                    "xdg-desktop-portal-gnome or -kde and run this in the session, or add "
                    "--headless",
                    error.what())};
    }
  };
}

}  // namespace deskproto::server::pipewire
