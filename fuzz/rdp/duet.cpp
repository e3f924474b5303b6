// Our client and our server, driven by generated actions over wires that deliver when told to.

#include "fuzz/rdp/duet.hpp"

#include "fuzz/digest.hpp"
#include "fuzz/generator.hpp"
#include "tests/rdp/transcript.hpp"

namespace deskproto::fuzz {
namespace {

using namespace proto;
using namespace proto::rdp;
using testing::line_of;

constexpr std::size_t longest_message = 4000;

struct Screen {
  Screen() = default;
  explicit Screen(Size whole) : size{whole}, pixels(whole.area()) {}
  MutablePictureView view() { return {pixels.data(), size}; }
  bool operator==(const Screen&) const = default;

  Size size;
  std::vector<Pixel> pixels;
};

template <class Session>
struct End {
  void flush() {
    const Bytes pending = session.pending_output();
    wire.insert(wire.end(), pending.begin(), pending.end());
    session.consume_output(pending.size());
  }

  Session session;
  std::vector<std::uint8_t> wire;
  InFlight<std::string> in_flight;
  ChannelJoiner<longest_message> joiner;
  Screen screen;
};

class Duet {
 public:
  explicit Duet(Generator& choose)
      : choose_{choose},
        unruly_{choose.seldom()},
        password_{choose.seldom() ? choose.text() : "s3cret"},
        guess_{choose.seldom() ? choose.text() : password_},
        checks_password_{!choose.seldom()},
        client_{Client{client_config()}},
        server_{Server{{.tls = choose.flag(),
                        .password = password_,
                        .check_password = checks_password_,
                        .hold_logins = choose.flag(),
                        .size = {80, 70},
                        .fast_path_input = choose.flag(),
                        .fast_path_output = true}}} {
    client_.flush();
  }

  void act() {
    switch (choose_.below(11)) {
      case 0: return settle();
      case 1: return deliver(client_, server_, choose_.count());
      case 2: return deliver(server_, client_, choose_.count());
      case 3: return exchange();
      case 4:
        return choose_
            .make_one_of<KeyEvent, UnicodeEvent, PointerEvent, ExtendedPointerEvent, LockKeys,
                         RefreshRect, SuppressOutput, ShutdownRequest, Disconnect>(
                [this]<class M>(M message) {
                  // The fast path has room for no more.
                  if constexpr (std::is_same_v<M, LockKeys>) message.locks &= 0x1F;
                  send(client_, message);
                });
      case 5:
        return choose_.make_one_of<SystemCursor, ErrorInfo, Disconnect>(
            [this](const auto& message) { send(server_, message); });
      case 6: return choose_.flag() ? send_on_channel(client_) : send_on_channel(server_);
      case 7: return send_tile();
      case 8: return send_cursor();
      case 9:
        static_cast<void>(server_.session.resize({1 + choose_.byte(), 1 + choose_.below(100)}));
        return server_.flush();
      default: return unruly_ ? break_rules() : settle();
    }
  }

  void finish() {
    settle();
    if (unruly_) return;
    const Conversation& ours = server_.session.conversation();
    const Conversation& theirs = client_.session.conversation();
    const Error& client_error = client_.session.error();
    const Error& server_error = server_.session.error();
    require(!checks_password_ || server_error || !ours.logged_in() || guess_ == password_,
            "a client got in without the password");
    for (const Error& error : {client_error, server_error}) {
      const bool by_settings = error.message == "ClientConfig" || error.field == "TLS";
      if (error && error.cause != Cause::refused && !by_settings) {
        fail("one end rejects the other: " + line_of(error));
      }
    }
    if (client_error || server_error || ours.disconnected()) return;
    require(ours.running() && theirs.running(), "the connection sequence is stuck");
    require(!observer_.error(Side::client) && !observer_.error(Side::server),
            "the observer objects");
    require(observer_.unreadable() == (ours.encryption() == Encryption::tls),
            "the observer mistakes the encryption");
    require(ours.channel_id("rdpsnd") == theirs.channel_id("rdpsnd"), "the channels differ");
    require(client_.in_flight.empty() && server_.in_flight.empty(),
            "a message was lost, changed or out of order");
    require(client_.screen == server_.screen, "the two ends have different pictures");
  }

 private:
  ClientConfig client_config() {
    channels_.resize(choose_.seldom() ? choose_.count(40) : 2, "RDPSND");
    if (!channels_.empty() && choose_.flag()) channels_[0] = choose_.text();
    return {.username = choose_.text(),
            .password = guess_,
            .channels = channels_,
            .offer_tls = !choose_.flag(),
            .allow_unencrypted = !choose_.flag(),
            .fast_path_input = !choose_.flag(),
            .client_name = choose_.text(),
            .fast_path_output = choose_.flag()};
  }

  template <class From, class To>
  void deliver(End<From>& from, End<To>& to, std::size_t most = SIZE_MAX) {
    const auto end = from.wire.begin() + std::ssize(up_to(from.wire, most));
    const std::vector<std::uint8_t> bytes{from.wire.begin(), end};
    from.wire.erase(from.wire.begin(), end);
    const Side side = std::is_same_v<From, Client> ? Side::client : Side::server;
    for ([[maybe_unused]] const Observation& seen : observer_.receive(side, bytes)) {
    }
    bool starts_tls = false;
    for (const Event& event : to.session.receive(bytes)) {
      from.in_flight.seen(line_of(event));
      starts_tls |= std::holds_alternative<StartTls>(event);
      if (const auto* attempt = std::get_if<LoginAttempt>(&event)) {
        server_.session.conclude_login(attempt->correct);
      } else if (const auto* activated = std::get_if<Activated>(&event)) {
        to.screen = Screen{activated->size.area() < 100'000 ? activated->size : Size{}};
      } else if (const auto* bitmap = std::get_if<Bitmap>(&event)) {
        require(draw(*bitmap, to.screen.view()) || unruly_, "our own bitmap cannot be drawn");
      } else if (const auto* data = std::get_if<ChannelData>(&event)) {
        const Result<Bytes> whole = to.joiner.add(data->payload);
        if (whole) from.in_flight.seen(std::string{as_text(*whole)});
      }
      to.flush();
    }
    if (starts_tls) to.session.tls_established();
    to.flush();
  }

  void exchange() {
    deliver(client_, server_);
    deliver(server_, client_);
  }

  void settle() {
    while (!client_.wire.empty() || !server_.wire.empty()) exchange();
  }

  template <class Session, class M>
  bool transmit(End<Session>& end, const M& message) {
    // Here a server's TLS is up at once. A real one waits for its client.
    const bool too_early = client_.session.conversation().stage() <= Stage::tls_handshake;
    if (std::is_same_v<Session, Server> && too_early) return false;
    if (choose_.flag()) {
      const Result<MutableBytes> written = end.session.send(message, choose_.room(20'000));
      if (written) end.wire.insert(end.wire.end(), written->begin(), written->end());
      return static_cast<bool>(written);
    }
    const Result<void> status = end.session.send(message);
    end.flush();
    return static_cast<bool>(status);
  }

  template <class Session, class M>
  void send(End<Session>& end, const M& message) {
    if (transmit(end, message)) end.in_flight.sent(line_of(Event{std::in_place_type<M>, message}));
  }

  template <class Session>
  void send_on_channel(End<Session>& end) {
    const std::uint16_t channel = end.session.conversation().channel_id("rdpsnd");
    const Bytes data = choose_.bytes(choose_.count(2 * longest_message));
    if (transmit(end, ChannelMessage{channel, data}) && data.size() <= longest_message) {
      end.in_flight.sent(std::string{as_text(data)});
    }
  }

  Screen some_pixels(Size size) {
    Screen tile{size};
    const Bytes colours = choose_.bytes(4 * (1 + choose_.count(11)));
    const std::size_t run = 1 + choose_.count(100);
    for (std::size_t i = 0; i < tile.pixels.size(); ++i) {
      tile.pixels[i] = u32.load(&colours[i / run * 4 % colours.size()]);
    }
    return tile;
  }

  void send_tile() {
    Screen tile = some_pixels({choose_.below(66), choose_.below(62)});
    const Point place{choose_.byte(), choose_.byte()};
    const Result<Bitmap> bitmap = encode_bitmap(tile.view(), place, choose_.room(max_tile_bytes));
    if (!bitmap || !transmit(server_, BitmapUpdate{std::span{&*bitmap, 1}}) || unruly_) return;
    const MutablePictureView target = server_.screen.view().crop(Rect::of(tile.size, place));
    for (int y = 0; y < target.height(); ++y) {
      std::ranges::transform(tile.view().row(y), target.row(y).begin(),
                             [](Pixel pixel) { return pixel | ~rgb_mask; });
    }
  }

  void send_cursor() {
    Screen image = some_pixels({choose_.below(34), choose_.below(34)});
    const Point hotspot{choose_.below(34), choose_.below(34)};
    const auto made = encode_cursor(image.view(), hotspot, choose_.room(max_cursor_bytes));
    if (!made) return;
    CursorImage cursor = *made;
    cursor.slot = choose_.byte();
    send(server_, cursor);
  }

  /// Any message at any time, in place of what that end was about to say.
  void break_rules() {
    const bool by_client = choose_.flag();
    if (choose_.flag()) (by_client ? client_.wire : server_.wire).clear();
    if (by_client) {
      choose_.make_one_of<ConnectInitial, ChannelJoinRequest, ClientInfo, Licence, ConfirmActive,
                          Control, FontList>(
          [this](const auto& m) { static_cast<void>(client_.session.send_unchecked(m)); });
    } else {
      choose_.make_one_of<ConnectResponse, AttachUserConfirm, ChannelJoinConfirm, Licence,
                          DemandActive, DeactivateAll, FontMap, BitmapUpdate, CursorImage>(
          [this](const auto& m) { static_cast<void>(server_.session.send_unchecked(m)); });
    }
    client_.flush();
    server_.flush();
  }

  Generator& choose_;
  /// Rules may be broken, so nothing is asked of the ends but to survive.
  bool unruly_;
  std::string_view password_;
  std::string_view guess_;
  bool checks_password_;
  std::vector<std::string_view> channels_;
  End<Client> client_;
  End<Server> server_;
  Observer observer_;
};

}  // namespace

void rdp_duet(Bytes input) {
  Generator choose{input};
  Duet ends{choose};
  for (int left = 100; left > 0 && !choose.exhausted(); --left) ends.act();
  ends.finish();
}

}  // namespace deskproto::fuzz
