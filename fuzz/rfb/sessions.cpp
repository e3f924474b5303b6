#include "fuzz/rfb/targets.hpp"

namespace deskproto::fuzz {

using namespace proto;
using namespace proto::rfb;
using namespace testing;

namespace {

constexpr std::array logins{Security::x509_plain, Security::x509_vnc, Security::plain,
                            Security::tight, Security::vnc};
constexpr std::array any_login{Security::x509_plain, Security::x509_vnc, Security::x509_none,
                               Security::plain,      Security::tight,    Security::vnc,
                               Security::none};
constexpr std::string_view secret = "s3cret";
// From a capture, so that its response is a seed.
constexpr Challenge fixed_challenge{0xD7, 0xAD, 0x4C, 0xD5, 0x23, 0x38, 0x67, 0x0C,
                                    0x87, 0x87, 0xA2, 0x51, 0x1F, 0x5C, 0xD7, 0x42};

constexpr auto any_client_login = [] {
  std::array<Security, any_login.size() + 1> all{};
  *std::ranges::copy(any_login, all.begin()).out = Security::apple;
  return all;
}();

/// The real one is random, so that two runs of an input would differ.
class EchoCipher final : public AppleCipher {
  bool encrypt(unsigned generator, Bytes /*prime*/, Bytes peer_value, MutableBytes own_value,
               Credentials& /*credentials*/) noexcept override {
    require(own_value.size() == peer_value.size(), "the two values differ in length");
    std::ranges::copy(peer_value, own_value.begin());
    return generator > 1;
  }
};

/// An input's first two bytes, and the turns that follow.
struct Session {
  explicit Session(Bytes input)
      : cut{take_byte(input)}, flags{take_byte(input)}, turns{split(input)} {}

  bool skips_handshake() const { return (flags & 1) != 0; }
  bool tolerant() const { return (flags & 2) != 0; }
  bool has_codecs() const { return (flags & 4) == 0; }
  Limits limits() const {
    return {.framebuffer_side = 400,
            .cursor_side = 64,
            .clipboard_bytes = (flags & 8) != 0 ? 16U : 65536U};
  }

  template <class Run>
  void compare(Run run) const {
    const auto outcome = [&](std::uint8_t seed) {
      std::optional<Canvas> canvas;
      return run(seed, has_codecs() ? &canvas.emplace() : nullptr);
    };
    require_same(outcome(0), outcome(cut == 0 ? 1 : cut));
  }

  /// Between two turns, any TLS handshake that is due succeeds.
  template <class End>
  Outcome feed(End& end, std::uint8_t seed) const {
    for (const Bytes turn : turns) {
      for_each_cut(turn, seed, [&](Bytes piece) { end.feed(piece); });
      end.pass_tls();
    }
    return {end, end->finish().error()};
  }

  std::uint8_t cut;
  std::uint8_t flags;
  std::vector<Bytes> turns;
};

/// What a viewer's user might do, since some of the server's messages need to have been asked for.
void react(Viewer& viewer, const Event& event, std::uint8_t& bells) {
  if (std::holds_alternative<ReplitAudioAnnouncement>(event)) {
    static_cast<void>(viewer->send(replit_audio::StartEncoder{true, 2}));
  } else if (std::holds_alternative<replit_audio::EncoderStatus>(event)) {
    static_cast<void>(viewer->send(replit_audio::StartContinuous{}));
  } else if (std::holds_alternative<Bell>(event)) {
    static_cast<void>(++bells % 2 == 0
                          ? viewer->send(EnableContinuousUpdates{false})
                          : viewer->send(ClientFence{fence::request | fence::sync_next}));
    static_cast<void>(viewer->send(SetPixelFormat{pixel_format(bells)}));
  }
}

bool holds_credentials(Bytes input) {
  static const Challenge response = *answer_challenge(des(), secret, fixed_challenge);
  std::string stream;
  for (const Bytes turn : split(input)) stream += as_text(turn);
  return stream.find(secret) != std::string::npos ||
         stream.find(as_text(response)) != std::string::npos;
}

}  // namespace

void client_session(Bytes input) {
  const Session session{input};
  session.compare([&](std::uint8_t seed, Canvas* canvas) {
    EchoCipher apple;
    Viewer viewer{
        {.security = any_client_login,
         .password = secret,
         .des = &des(),
         .encodings = all_encodings().first((session.flags & 16) != 0 ? 4 : known_encodings.size()),
         .tolerant = session.tolerant(),
         .limits = session.limits(),
         .apple = &apple},
        canvas};
    if (session.skips_handshake()) viewer.join({64, 48});
    std::uint8_t bells = 0;
    viewer.on_event = [&](const Event& event) { react(viewer, event, bells); };
    return session.feed(viewer, seed);
  });
}

void server_session(Bytes input) {
  const Session session{input};
  const bool guarded = (session.flags & 16) != 0 && !session.skips_handshake();
  session.compare([&](std::uint8_t seed, Canvas* canvas) {
    Host host{{.security = guarded ? std::span<const Security>{logins} : any_login,
               .password = secret,
               .des = &des(),
               .challenge = fixed_challenge,
               .hold_logins = (session.flags & 32) != 0,
               .size = {64, 48},
               .extensions = EncodingSet::all(),
               .tolerant = session.tolerant(),
               .limits = session.limits()},
              canvas};
    if (session.skips_handshake()) host.join();
    host.on_event = [&](const Event& event) {
      if (const auto* attempt = std::get_if<LoginAttempt>(&event)) {
        host->conclude_login(attempt->correct);
      } else if (std::holds_alternative<FramebufferUpdateRequest>(event)) {
        require(host.announce() || host->error(), "a request could not be answered");
      }
    };
    Outcome outcome = session.feed(host, seed);
    const Stage stage = host->conversation().stage();
    const bool admitted = stage >= Stage::client_init && stage <= Stage::running;
    require(!guarded || !admitted || holds_credentials(input),
            "a client got in without the password");
    return outcome;
  });
}

void observer_session(Bytes input) {
  const Session session{input};
  session.compare([&](std::uint8_t seed, Canvas* canvas) {
    Watcher watcher{canvas, session.limits()};
    if (session.skips_handshake()) watcher.join({64, 48});
    Side side = Side::server;
    for (const Bytes turn : session.turns) {
      for_each_cut(turn, seed, [&](Bytes piece) { watcher.feed(side, piece); });
      side = side == Side::server ? Side::client : Side::server;
    }
    return Outcome{watcher, watcher->finish(Side::client).error(),
                   watcher->finish(Side::server).error()};
  });
}

}  // namespace deskproto::fuzz
