#pragma once

// Each RFB role with all that it needs around it, and a record of what it has seen. `feed` throws
// if the library allocates.

#include <array>
#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "proto/rfb/client.hpp"
#include "proto/rfb/encoders.hpp"
#include "proto/rfb/observer.hpp"
#include "proto/rfb/server.hpp"
#include "tests/rig/transcript.hpp"

namespace deskproto::testing {

/// Every encoding that the library can read.
std::span<const proto::rfb::Encoding> all_encodings();

proto::DesCipher& des();

enum class Deflation { zlib, isal };
/// With every codec.
proto::rfb::Encoders& encoders(Deflation deflation = Deflation::zlib);

/// The codecs and the memory that decoding takes.
class Canvas {
 public:
  /// A larger screen gets a framebuffer that is too small for it.
  static constexpr std::size_t most_pixels = 1U << 20;

  explicit Canvas(std::size_t image_bytes = 1U << 14);
  ~Canvas();

  proto::rfb::Decoders decoders();
  /// A black picture, if the size has changed.
  proto::MutablePictureView resize(proto::Size size);
  proto::PictureView picture() const { return {pixels_.data(), size_}; }

 private:
  struct Codecs;
  std::unique_ptr<Codecs> codecs_;
  Buffer image_;
  std::vector<proto::Pixel> cursor_;
  std::vector<proto::Pixel> pixels_;
  proto::Size size_;
};

/// What the three roles have in common.
struct Record {
  /// Indexed by the side that sent them. Notices go with the other end's events.
  std::array<Transcript, 2> transcripts;
  Buffer output;
  /// A digest of the pixels as each rectangle left them.
  std::uint64_t drawn = 0;
  std::function<void(const proto::rfb::Event&)> on_event;

  Lines& from(proto::Side side) { return transcripts[static_cast<std::size_t>(side)].lines; }
};

class Viewer : public Record {
 public:
  /// With a canvas, which must outlive this, it draws. Without, it only finds the messages.
  Viewer(proto::rfb::ClientConfig config, Canvas* canvas);

  void feed(proto::Bytes bytes);
  void feed(std::string_view hex) { feed(from_hex(hex)); }
  /// Plays a server up to ServerInit, with no login, and clears the record.
  Viewer& join(proto::Size size, const proto::rfb::PixelFormat& format = {});
  /// If a TLS handshake is due, lets it succeed.
  void pass_tls();
  /// Moves what is pending to `output`.
  void flush();

  proto::rfb::Client* operator->() const { return client_.get(); }
  Lines& events() { return from(proto::Side::server); }

 private:
  Canvas* canvas_;
  std::unique_ptr<proto::rfb::Client> client_;
};

class Host : public Record {
 public:
  Host(proto::rfb::ServerConfig config, Canvas* canvas);

  void feed(proto::Bytes bytes);
  void feed(std::string_view hex) { feed(from_hex(hex)); }
  /// Plays a client that chooses None, and clears the record.
  Host& join();
  /// Sends an update with the announcements that are owed, and the size if the client takes it.
  proto::Result<void> announce();
  void pass_tls();
  void flush();

  proto::rfb::Server* operator->() const { return server_.get(); }
  Lines& events() { return from(proto::Side::client); }

 private:
  std::unique_ptr<proto::rfb::Server> server_;
};

class Watcher : public Record {
 public:
  explicit Watcher(Canvas* canvas, const proto::rfb::Limits& limits = {});

  void feed(proto::Side side, proto::Bytes bytes);
  void feed(proto::Side side, std::string_view hex) { feed(side, from_hex(hex)); }
  /// Plays both ends up to ServerInit, with no login, and clears the record.
  Watcher& join(proto::Size size, const proto::rfb::PixelFormat& format = {});

  proto::rfb::Observer* operator->() const { return observer_.get(); }

 private:
  Canvas* canvas_;
  std::unique_ptr<proto::rfb::Observer> observer_;
};

inline constexpr std::array no_login{proto::rfb::Security::none};

/// A server of a 400x300 screen, with no login and every extension.
inline proto::rfb::ServerConfig open_server() {
  return {.security = no_login, .size = {400, 300}, .extensions = proto::rfb::EncodingSet::all()};
}

/// Passes the output of each to the other until both are silent.
void converse(Viewer& viewer, Host& host);

/// The header of a rectangle, in hexadecimal.
std::string rectangle(proto::Rect area, proto::rfb::Encoding encoding);

}  // namespace deskproto::testing
