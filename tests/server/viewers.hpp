#pragma once

// One viewer for each way into the server. All answer by themselves whenever the lab waits.

#include <array>
#include <memory>
#include <string>
#include <vector>

#include "tests/server/lab.hpp"

namespace deskproto::server::test {

/// The ways in that need no UDP, by their names in the metrics, and RFB's over WebSocket.
inline const std::vector<std::string> doors{"rfb", "websockify", "selkies", "selkies-upstream",
                                            "rdp", "rdp-nla"};

/// The head of a request for a WebSocket. Each of the `headers` ends with CRLF.
std::string upgrade_request(const std::string& target,
                            const std::string& headers = "Host: localhost\r\n");
/// A client's WebSocket frame, of less than 64 KiB.
std::string frame(std::string_view payload, bool is_text = false);

struct Login {
  std::string password = test::password;
  std::string host = "127.0.0.1";
  bool shared = true;          ///< For RFB.
  std::string codec = "jpeg";  ///< For upstream Selkies.
  std::string query{};         ///< For RFB over WebSocket.
};

class Viewer {
 public:
  virtual ~Viewer() = default;

  /// Presses or releases the key of the letter x.
  virtual void key(bool down) = 0;
  virtual void click(proto::Point position) = 0;
  /// These do nothing in a protocol that lacks them.
  virtual void copy(const std::string& /*text*/) {}
  virtual void ask_for_clipboard() {}
  virtual void resize(proto::Size /*size*/) {}

  /// Whether it has that picture: exactly, or as nearly as JPEG allows.
  bool shows(const testing::Picture& expected) const;

  std::unique_ptr<Wire> wire;
  testing::Picture picture{{}};
  bool refused = false;
  std::string name;
  int frames = 0;
  std::size_t video_bytes = 0;
  std::size_t last_frame_bytes = 0;
  int sound_packets = 0;
  bool has_cursor = false;
  std::vector<std::string> texts;  ///< From the clipboard. Selkies' are in Base64.
  std::vector<bool> resize_answers;

 protected:
  bool lossy_ = false;
};

/// Starts to log in, and lets all happen that takes no time.
std::unique_ptr<Viewer> enter(Lab& lab, const std::string& door, const Login& login = {});

}  // namespace deskproto::server::test
