// What deskproto-server itself makes of a peer's text, beyond the library.

#include <filesystem>
#include <fstream>

#include "fuzz/target.hpp"
#include "proto/http/head_parser.hpp"
#include "proto/http/head_writer.hpp"
#include "proto/utf8.hpp"
#include "reference_server/protocols/selkies/json.hpp"
#include "reference_server/screen/clipboard_text.hpp"
#include "reference_server/transports/http/access.hpp"
#include "reference_server/transports/http/files.hpp"
#include "reference_server/transports/webrtc/negotiation.hpp"
#include "support/failure.hpp"
#include "support/log.hpp"
#include "support/printable.hpp"
#include "support/signalling.hpp"

// The real log would bring spdlog and a thread with it.
void deskproto::log::write(Level /*level*/, fmt::string_view /*format*/,
                           fmt::format_args /*arguments*/) {}

namespace deskproto::fuzz {
namespace {

using namespace server;

using proto::as_bytes;
using proto::is_utf8;

bool holds(std::string_view text, std::string_view part) {
  return text.find(part) != std::string_view::npos;
}

/// Runs `work`, which may refuse its input with a `Failure`.
void unless_refused(auto work) {
  try {
    work();
  } catch (const Failure& failure) {
    require(*failure.what() != '\0', "a refusal has no reason");
  }
}

/// A folder to serve. Each file that may be served has one byte, and each other has more.
class Site {
 public:
  Site() {
    std::string name = std::filesystem::temp_directory_path() / "deskproto-fuzz-XXXXXX";
    require(mkdtemp(name.data()) != nullptr, "no temporary folder can be made");
    top_ = name;
    std::filesystem::create_directories(folder() / "d");
    for (const char* file : {"index.html", "d/index.html", "a.js"}) {
      std::ofstream{folder() / file} << "1";
    }
    for (const char* file : {"../s", "../ww", ".h", "d/.h"}) std::ofstream{folder() / file} << "22";
    std::filesystem::create_symlink("..", folder() / "up");
    std::filesystem::create_symlink(".h", folder() / "h");
  }
  Site(const Site&) = delete;
  Site& operator=(const Site&) = delete;
  ~Site() { std::filesystem::remove_all(top_); }

  std::filesystem::path folder() const { return top_ / "w"; }

 private:
  std::filesystem::path top_;
};

void try_request(std::string_view head) {
  const auto request = proto::http::HeadParser<http::Request>{}.parse(head);
  if (!request) return;
  require(!http::check_token(*request, {"s3cret"}).correct ||
              holds(http::percent_decoded(head), "s3cret"),
          "a request got in without the token");

  static const http::SiteRules rules{{"https://friend.example"}, "desk", false};
  const auto origin = request->headers.find("Origin");
  if (origin && request->headers.find("Host") == "desk" && rules.allows_origin(*request)) {
    const auto is_origin = [&](std::string_view allowed) {
      return proto::http::equal_ignoring_case(*origin, allowed);
    };
    require(std::ranges::any_of(
                std::array{"http://desk", "http://desk:80", "https://desk", "https://desk:443",
                           "https://friend.example", "https://friend.example:443"},
                is_origin),
            "a foreign origin was let in");
  }
  const bool foreign = !origin && request->headers.find("Host") == "foe.example";
  require(!rules.allows_host(*request) || !foreign, "a foreign host was let in");

  static const Site site;
  static const http::Files files{site.folder()};
  const http::Reply reply = files(*request);
  require(!reply.file || reply.file_size == 1, "a hidden or outside file was served");
  for (const auto& [name, value] : reply.headers) {
    require(std::ranges::none_of(value, proto::http::is_control), "a header can be injected");
  }
}

void try_text(std::string_view text) {
  const std::string clean = screen::clean_utf8(text);
  require(is_utf8(as_bytes(clean)) && !holds(clean, {"\0", 1}), "cleaned text is not clean");
  require(
      !is_utf8(as_bytes(text)) || holds(text, "\r\n") || holds(text, {"\0", 1}) || clean == text,
      "clean text was changed");
  require(screen::utf8_to_latin1(clean).size() <= text.size(), "Latin-1 is longer than UTF-8");
  require(screen::utf8_to_latin1(screen::latin1_to_utf8(text)) == text, "Latin-1 changed");
  const std::string line = printable(text);
  require(is_utf8(as_bytes(line)) && std::ranges::none_of(line, proto::http::is_control) &&
              printable(line) == line,
          "printable text is not");
}

void try_json(std::string_view text) {
  if (const auto wanted = selkies::read_client_settings(text)) {
    require(wanted->framerate.value_or(1) >= 1 && !(wanted->screen && wanted->screen->empty()),
            "a wish is out of range");
  }
  std::string once;
  unless_refused([&] { once = SignallingMessage::parse(text).to_json(); });
  require(once.empty() || SignallingMessage::parse(once).to_json() == once,
          "a signal changed when it was written again");
}

class StillAgent final : public webrtc::IceAgent {
  bool lite() const override { return true; }
  const webrtc::IceCredentials& credentials() const override { return credentials_; }
  std::vector<webrtc::IceCandidate> gather() const override { return {{{"127.0.0.1", 8080}}}; }
  void set_remote_credentials(const webrtc::IceCredentials& /*credentials*/) override {}
  void add_remote_candidate(const proto::webrtc::Candidate& /*candidate*/) override {}
  void send(proto::Bytes /*datagram*/) override {}

  webrtc::IceCredentials credentials_{"ufrag", "password"};
};

void try_description(std::string_view text) {
  namespace sdp = proto::webrtc::sdp;
  const StillAgent agent;
  const webrtc::Proposal ours{agent, {"sha-256", "00"}, true, 1, 2};
  unless_refused([&] {
    require(webrtc::read_answer(ours, text).video.has_value(), "an answer with no video passed");
  });
  unless_refused([&] {
    webrtc::OwnDescription answer;
    const webrtc::Agreement agreed = webrtc::answer_offer(ours, text, answer);
    require(!agreed.fingerprint.empty() && !agreed.remote_credentials.password.empty(),
            "a peer was accepted that cannot be recognised");
    const auto parsed = sdp::parse(answer.text, {.description_bytes = UINT32_MAX});
    require(parsed && parsed->media_count == sdp::parse(text)->media_count,
            "the answer does not have the offer's sections");
  });
}

}  // namespace

void run(proto::Bytes input) {
  const auto check = variant() == "request" ? try_request
                     : variant() == "text"  ? try_text
                     : variant() == "json"  ? try_json
                                            : try_description;
  check(proto::as_text(input));
}

}  // namespace deskproto::fuzz
