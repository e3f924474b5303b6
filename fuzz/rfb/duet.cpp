#include "fuzz/rfb/duet.hpp"

#include "proto/rfb/clipboard_text.hpp"

namespace deskproto::fuzz {

using namespace proto;
using namespace proto::rfb;
using namespace testing;

namespace {

constexpr std::array<Version, 6> versions{{{3, 8}, {3, 7}, {3, 3}, {3, 5}, {3, 889}, {4, 1}}};

void require_same_terms(const Conversation& a, const Conversation& b) {
  require(a.handshake().version() == b.handshake().version(), "the ends differ on the version");
  require(a.size() == b.size(), "the ends differ on the size");
  require(a.requested_format() == b.requested_format(), "the ends differ on the format");
  require(a.preferences() == b.preferences(), "the ends differ on the encodings");
  for (const auto& [encoding, name] : known_encodings) {
    if (a.announced().contains(encoding) == b.announced().contains(encoding)) continue;
    fail(std::string{"the ends differ on the extension "}.append(name));
  }
  require(a.continuous() == b.continuous(), "the ends differ on continuous updates");
  const auto sound = [](const Conversation& c) {
    const auto& audio = c.replit_audio();
    return std::tuple{c.qemu_audio_enabled(), c.qemu_audio_format().frequency, audio.announced(),
                      audio.encoding(), audio.unanswered_starts()};
  };
  require(sound(a) == sound(b), "the ends differ on sound");
}

}  // namespace

Duet::Duet(Generator& choose)
    : choose_{choose},
      unruly_{choose.seldom()},
      knows_password_{!choose.seldom()},
      expected_{{64 + choose.below(8), 48}},
      viewer_{client_config(), &client_canvas_},
      host_{server_config(), &server_canvas_} {
  host_->set_initial_size(expected_.size);
  host_.on_event = [this](const Event& event) {
    if (const auto* login = std::get_if<LoginAttempt>(&event))
      host_->conclude_login(login->correct);
  };
}

std::span<const Security> Duet::security_types(std::vector<Security>& types) {
  using enum Security;
  constexpr std::array all{none,      vnc,       tight,    plain,      tls_none, tls_vnc,
                           tls_plain, x509_none, x509_vnc, x509_plain, apple};
  types.resize(static_cast<std::size_t>((choose_.below(4) + 1) % 4));
  for (Security& type : types) type = choose_.one_of(all);
  return types;
}

ClientConfig Duet::client_config() {
  return {.version = choose_.one_of(versions),
          .security = security_types(security_[0]),
          .username = choose_.seldom() ? "other" : "user",
          .password = knows_password_ ? "s3cret" : "guess",
          .des = choose_.seldom() ? nullptr : &des(),
          .format = choose_.flag() ? std::optional{pixel_format(choose_.byte())} : std::nullopt,
          .encodings = all_encodings(),
          .tolerant = choose_.flag()};
}

ServerConfig Duet::server_config() {
  return {.version = choose_.one_of(versions),
          .security = security_types(security_[1]),
          .username = choose_.flag() ? "user" : "",
          .password = choose_.seldom() ? "" : "s3cret",
          .des = choose_.seldom() ? nullptr : &des(),
          .challenge = {1},
          .hold_logins = choose_.flag(),
          .format = pixel_format(choose_.byte()),
          .extensions = choose_.seldom() ? EncodingSet{} : EncodingSet::all(),
          .tolerant = choose_.flag()};
}

bool Duet::shake_hands() {
  settle();
  if (viewer_->running() && host_->running()) {
    const Security security = host_->conversation().handshake().security();
    require(security == viewer_->conversation().handshake().security(), "the logins differ");
    require(knows_password_ || login_of(security) == Security::none,
            "a client got in without the password");
    return true;
  }
  require(viewer_->error() || host_->error(), "the handshake is stuck");
  for (const Cause cause : {viewer_->error().cause, host_->error().cause}) {
    require(cause == Cause::none || cause == Cause::refused || cause == Cause::unsupported,
            "one end cannot read the other's handshake");
  }
  return false;
}

void Duet::deliver(Side from, std::size_t most) {
  Record& sender = from == Side::client ? static_cast<Record&>(viewer_) : host_;
  Record& receiver = from == Side::client ? static_cast<Record&>(host_) : viewer_;
  const auto end = sender.output.begin() + std::ssize(up_to(sender.output, most));
  const Buffer bytes{sender.output.begin(), end};
  sender.output.erase(sender.output.begin(), end);
  watcher_.feed(from, bytes);
  from == Side::client ? host_.feed(bytes) : viewer_.feed(bytes);
  for (const std::string& line : std::exchange(receiver.from(from), {})) {
    in_flight_[index_of(from)].seen(line);
  }
}

void Duet::settle() {
  while (!viewer_.output.empty() || !host_.output.empty()) {
    deliver(Side::server);
    viewer_.pass_tls();
    if (host_.output.empty()) host_.pass_tls();
    deliver(Side::client);
  }
  actions_in_flight_ = 0;
}

template <class End, class M>
void Duet::send(End& end, const M& message) {
  if (unruly_ && choose_.flag()) {
    static_cast<void>(end->send_unchecked(message));
    return end.flush();
  }
  if (choose_.flag()) {
    const Result<MutableBytes> written = end->send(message, choose_.room(2048));
    if (!written) return;
    end.output.insert(end.output.end(), written->begin(), written->end());
  } else if (!end->send(message)) {
    return;
  }
  end.flush();
  const Side from = std::is_same_v<End, Viewer> ? Side::client : Side::server;
  in_flight_[index_of(from)].sent(show(Event{std::in_place_type<M>, message}));
}

template <Side From, class End>
void Duet::send_clipboard(End& end) {
  const std::array contents{choose_.bytes(), choose_.bytes()};
  const auto payload = compress_clipboard(*encoders().deflater, contents, choose_.room(4096));
  constexpr std::uint16_t formats = clipboard::text | clipboard::html;
  if (!payload || !end->send(ClipboardProvide<From>{formats, Bytes{*payload}})) return;
  end.flush();
  in_flight_[index_of(From)].sent(show(ClipboardData{clipboard::text, contents[0]}));
  in_flight_[index_of(From)].sent(show(ClipboardData{clipboard::html, contents[1]}));
}

void Duet::list_encodings() {
  constexpr std::array levels{quality_level, compression_level, fine_quality_level,
                              subsampling_level};
  std::vector<Encoding> list(choose_.count(12));
  for (Encoding& encoding : list) {
    const Level level = choose_.one_of(levels);
    encoding =
        choose_.flag() ? level(choose_.below(level.most + 1)) : choose_.one_of(all_encodings());
  }
  if (!choose_.flag()) list.insert(list.end(), all_encodings().begin(), all_encodings().end());
  send(viewer_, SetEncodings{list});
}

/// In each of the ways that leave no doubt about the format of the next update.
void Duet::change_format() {
  const SetPixelFormat change{choose_.seldom() ? choose_.make<PixelFormat>()
                                               : pixel_format(choose_.byte())};
  if (change.format.fault()) return send(viewer_, change);
  const bool fenced =
      choose_.flag() && viewer_->send(ClientFence{fence::request | fence::sync_next});
  if (!fenced) {
    deliver(Side::client);
    if (host_->conversation().requests() > 0) return;
    if (!host_->conversation().continuous()) {
      settle();
    } else if (!viewer_->send(EnableContinuousUpdates{false})) {
      return;
    }
  }
  viewer_.flush();
  require(viewer_->send(change) || unruly_, "a valid format was refused");
  viewer_.flush();
}

void Duet::act_as_client() {
  choose_.make_one_of<FramebufferUpdateRequest, KeyEvent, PointerEvent, ClientCutText,
                      EnableContinuousUpdates, ClientFence, ClientXvp, SetDesktopSize, QemuKeyEvent,
                      QemuAudioEnable, QemuAudioFormat, ClipboardCaps<Side::client>,
                      ClipboardAction<Side::client>, replit_audio::StartEncoder,
                      replit_audio::FrameRequest, replit_audio::StartContinuous>(
      [this]<class M>(M message) {
        if constexpr (std::is_same_v<M, PointerEvent>) {
          if (choose_.seldom()) message.buttons |= 0x100;
        }
        send(viewer_, message);
      });
}

void Duet::act_as_server() {
  choose_.make_one_of<Bell, ServerCutText, ServerFence, ServerXvp, QemuAudioState, QemuAudioData,
                      ClipboardCaps<Side::server>, ClipboardAction<Side::server>,
                      replit_audio::EncoderStatus, replit_audio::Frame,
                      replit_audio::ContinuousStatus, SetColourMapEntries>(
      [this]<class M>(M message) {
        // Answers to fences are the session's to send, and the colour map is the encoders'.
        if constexpr (std::is_same_v<M, ServerFence>) message.flags |= unruly_ ? 0 : fence::request;
        if (unruly_ || !std::is_same_v<M, SetColourMapEntries>) send(host_, message);
      });
}

void Duet::act() {
  // A session remembers the values of only so many requests that await their answers.
  if (++actions_in_flight_ > 12 && !unruly_) settle();
  switch (choose_.below(12)) {
    case 0: return settle();
    case 1: return deliver(Side::client, choose_.count());
    case 2: return deliver(Side::server, choose_.count());
    case 3: return list_encodings();
    case 4: return change_format();
    case 5: return act_as_client();
    case 6: return act_as_server();
    case 7: return send_clipboard<Side::client>(viewer_);
    case 8: return send_clipboard<Side::server>(host_);
    case 9: return send_update();
    case 10: return static_cast<void>(host_.announce());
    default:
      static_cast<void>(viewer_->request_update(choose_.flag()));
      viewer_.flush();
      deliver(Side::client);
      return send_update();
  }
}

void Duet::finish() {
  settle();
  if (unruly_) return;
  if (const Error error = viewer_->finish().error()) fail("the client objects: " + show(error));
  if (const Error error = host_->finish().error()) fail("the server objects: " + show(error));
  for (const Side side : {Side::client, Side::server}) {
    if (const Error error = watcher_->finish(side).error()) {
      fail("the observer objects: " + show(error));
    }
    require(in_flight_[index_of(side)].empty(), "a message was lost, changed or out of order");
  }
  require_same_terms(viewer_->conversation(), host_->conversation());
  const PictureView shown = client_canvas_.picture();
  require(shown.size() == expected_.size &&
              std::equal(expected_.pixels.begin(), expected_.pixels.end(), shown.data(),
                         [](Pixel sent, Pixel got) {
                           return sent == unknown || sent == (got & rgb_mask);
                         }),
          "the two ends have different pictures");
}

void duet(Bytes input) {
  Generator choose{input};
  Duet ends{choose};
  if (!ends.shake_hands()) return;
  for (int left = 100; left > 0 && !choose.exhausted(); --left) ends.act();
  ends.finish();
}

}  // namespace deskproto::fuzz
