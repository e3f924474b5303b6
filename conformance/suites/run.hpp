#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "conformance/client/picture.hpp"
#include "conformance/client/target.hpp"
#include "conformance/suites/case.hpp"
#include "proto/rfb/messages/handshake.hpp"

namespace deskproto::display {
class Canvas;
}

namespace deskproto::suites {

/// What the latest ordinary login showed.
struct ServerFacts {
  proto::rfb::Version version;
  std::vector<proto::rfb::Security> security;  ///< The outermost types.
  proto::Size size;
  proto::rfb::PixelFormat format;
  std::string name;
};

/// What a case leaves behind besides its verdict.
struct Traces {
  std::string note;
  std::vector<std::uint8_t> last_sent;
  std::vector<std::uint8_t> last_received;
  /// Servers lock an address out after a few of these in a row.
  bool left_login_unfinished = false;
};

/// What the cases of one run share.
class Run {
 public:
  explicit Run(const LoginOptions& options) : target{options} {}

  /// Skips the case if the one with this id has failed, so that one fault is reported once.
  void needs(const std::string& id) const;
  /// Skips it also if that one was skipped, for the same reason.
  void needs_support(const std::string& id) const;
  /// Adds a remark to the verdict.
  void note(const std::string& remark);
  /// How long to wait for something that is due but has no barrier after it.
  Clock::duration grace() const { return target.timeout / 10; }

  /// The server's own picture in Raw, in its natural format if none is given.
  const client::Picture& raw_picture(const std::optional<proto::rfb::PixelFormat>& format);
  /// Makes `raw_picture` look again.
  void forget_pictures() { pictures_.clear(); }

  client::Target target;
  EventLoop loop;
  ServerFacts facts;
  Traces traces;
  std::map<std::string, reports::Result> results;
  std::shared_ptr<display::Canvas> canvas;  ///< Null without `--display`.
  std::uint32_t patterns_drawn = 0;

 private:
  std::vector<std::pair<std::optional<proto::rfb::PixelFormat>, client::Picture>> pictures_;
};

/// Sets `run.canvas`, and draws nothing yet. Throws `Failure`.
void open_display(Run& run, const std::string& name);
/// Shows the test card there. Throws `Failure` unless that is the screen that the server shares.
void cover_display(Run& run);

}  // namespace deskproto::suites
