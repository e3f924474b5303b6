#include <fmt/format.h>

#include "reference_server/backends/pipewire/session.hpp"
#include "reference_server/input/pipe_clipboard.hpp"
#include "support/printable.hpp"

namespace deskproto::server::pipewire {
namespace {

constexpr const char* remote_desktop = "org.gnome.Mutter.RemoteDesktop";
constexpr const char* screen_cast = "org.gnome.Mutter.ScreenCast";
constexpr std::uint32_t cursor_in_metadata = 2;

class MutterSession final : public Session {
 public:
  MutterSession(Bus& bus, const screen::Options& options) : bus_{bus} {
    session_.path =
        read_text(bus.call({remote_desktop, "/org/gnome/Mutter/RemoteDesktop", remote_desktop},
                           "CreateSession")
                      .get());
    const std::string id = read_text(bus.property(session_, "SessionId").get());
    const Message cast =
        bus.call({screen_cast, "/org/gnome/Mutter/ScreenCast", screen_cast}, "CreateSession",
                 "a{sv}", 1, "remote-desktop-session-id", "s", id.c_str());
    record({screen_cast, read_text(cast.get()), "org.gnome.Mutter.ScreenCast.Session"},
           options.monitor);

    bus.subscribe({screen_cast, stream_, "org.gnome.Mutter.ScreenCast.Stream"},
                  "PipeWireStreamAdded",
                  [this](sd_bus_message* signal) { grant.node = read_number(signal); });
    bus.subscribe(session_, "Closed", [this](sd_bus_message* /*signal*/) { closed_ = true; });
    bus.call(session_, "Start");
    bus.wait([this] { return grant.node != 0 || closed_; });
    if (closed_) throw BusError{"it ended the session; check that PipeWire is running"};
    bus.call(session_, "EnableClipboard", "a{sv}", 0);
    grant.keyboard = grant.pointer = grant.clipboard = true;

    const std::string monitor = grant.is_virtual          ? "a virtual monitor"
                                : options.monitor.empty() ? "the primary monitor"
                                                          : "monitor " + printable(options.monitor);
    grant.description.served = monitor + " of GNOME, through Mutter's own interface";
    if (!grant.is_virtual)
      grant.description.limits.emplace_back(
          "Viewers cannot resize this monitor; --monitor virtual adds one that they can.");
  }

  void subscribe(const Events& events) override {
    bus_.subscribe(session_, "Closed", [events](sd_bus_message* /*signal*/) { events.closed(); });
    bus_.subscribe(session_, "SelectionOwnerChanged",
                   [events](sd_bus_message* signal) { on_owner_changed(signal, events); });
    bus_.subscribe(session_, "SelectionTransfer", [events](sd_bus_message* signal) {
      read_text(signal);
      events.pasting(read_number(signal));
    });
    bus_.subscribe({remote_desktop, session_.path, "org.freedesktop.DBus.Properties"},
                   "PropertiesChanged", [this, events](sd_bus_message* signal) {
                     read_text(signal);
                     read_dictionary(signal, [&](std::string_view key) {
                       if (key == "CapsLockState") locks_.caps_lock = read_number(signal) != 0;
                       if (key == "NumLockState") locks_.num_lock = read_number(signal) != 0;
                     });
                     events.locks(locks_);
                   });
    locks_.caps_lock = read_number(bus_.property(session_, "CapsLockState").get()) != 0;
    locks_.num_lock = read_number(bus_.property(session_, "NumLockState").get()) != 0;
    events.locks(locks_);
  }

  void key_by_symbol(std::uint32_t keysym, bool down) override {
    bus_.send(session_, "NotifyKeyboardKeysym", "ub", keysym, down);
  }
  void key_by_code(int code, bool down) override {
    bus_.send(session_, "NotifyKeyboardKeycode", "ub", code, down);
  }
  void move(proto::Point position, proto::Size /*picture*/) override {
    bus_.send(session_, "NotifyPointerMotionAbsolute", "sdd", stream_.c_str(), 1.0 * position.x,
              1.0 * position.y);
  }
  void nudge() override { bus_.send(session_, "NotifyPointerMotionRelative", "dd", 0.0, 0.0); }
  void button(int code, bool down) override {
    bus_.send(session_, "NotifyPointerButton", "ib", code, down);
  }
  void scroll(std::uint32_t axis, int steps) override {
    bus_.send(session_, "NotifyPointerAxisDiscrete", "ui", axis, steps);
  }

  void offer_text() override {
    const auto [first, second, third] = input::PipeClipboard::text_types;
    bus_.send(session_, "SetSelection", "a{sv}", 1, "mime-types", "as", 3, first, second, third);
  }
  void read_selection(const char* type, Bus::Handler on_reply) override {
    bus_.ask(std::move(on_reply), session_, "SelectionRead", "s", type);
  }
  void write_selection(std::uint32_t serial, Bus::Handler on_reply) override {
    bus_.ask(std::move(on_reply), session_, "SelectionWrite", "u", serial);
  }
  void end_writing(std::uint32_t serial) override {
    bus_.send(session_, "SelectionWriteDone", "ub", serial, 1);
  }

 private:
  void record(const Remote& cast, const std::string& monitor) {
    try {
      if (monitor != "virtual") {
        stream_ = read_text(bus_.call(cast, "RecordMonitor", "sa{sv}", monitor.c_str(), 1,
                                      "cursor-mode", "u", cursor_in_metadata)
                                .get());
        return;
      }
    } catch (const BusError& error) {
      // With no name it fails only where there is no monitor at all.
      if (!monitor.empty()) {
        throw Failure{
            fmt::format("GNOME has no monitor '{}' ({}); give a connector such as DP-1, or virtual",
                        printable(monitor), error.what())};
      }
    }
    grant.is_virtual = true;
    stream_ = read_text(
        bus_.call(cast, "RecordVirtual", "a{sv}", 1, "cursor-mode", "u", cursor_in_metadata).get());
  }

  Bus& bus_;
  Remote session_{remote_desktop, {}, "org.gnome.Mutter.RemoteDesktop.Session"};
  std::string stream_;
  screen::Leds locks_;
  bool closed_ = false;
};

}  // namespace

std::unique_ptr<Session> start_mutter_session(Bus& bus, const screen::Options& options) {
  return std::make_unique<MutterSession>(bus, options);
}

}  // namespace deskproto::server::pipewire
