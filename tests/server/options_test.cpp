// The command line, the configuration file, and the secrets that they name.

#include <filesystem>
#include <fstream>

#include "support/failure.hpp"
#include "support/secrets.hpp"
#include "tests/catch.hpp"
#include "tests/server/lab.hpp"

namespace deskproto::server::test {
namespace {

using Words = std::vector<std::string>;

struct File {
  explicit File(const std::string& content) { std::ofstream{path} << content; }
  File(const File&) = delete;
  File& operator=(const File&) = delete;
  ~File() { static_cast<void>(std::remove(path.c_str())); }

  std::string path = std::filesystem::temp_directory_path() / generate_token();
};

Options configured(const std::string& text, Words more = {}) {
  const File file{text};
  more.insert(more.begin(), {"--config", file.path});
  return options_of(more);
}

std::string refusal_of(const auto& attempt) try {
  attempt();
  return "nothing was refused";
} catch (const Failure& failure) {
  return failure.what();
}

TEST_CASE("An address may be a bare port, on loopback, or a path") {
  const Options options =
      options_of({"--rfb", "5901", "--rdp", "unix:/run/rdp", "--connect", "desk"});
  CHECK(options.rfb->to_string() == "127.0.0.1:5901");
  CHECK(options.rdp->to_string() == "unix:/run/rdp");
  CHECK(options.connect->to_string() == "desk:5500");
  CHECK_FALSE(options.http);
}

TEST_CASE("A configuration file is read as editors save it") {
  const std::string clean =
      "# The desk\nformat = 1\nname = Zo\u00EB's desk, no. 2  # upstairs\nrfb=[::1]:5901\n\n  port "
      "= 8443\n"
      "tls\nno-auth = false\ntoken = \"a #b\"\nsecurity = X509Vnc,X509Plain\n"
      "allow-origin = https://a.test\nallow-origin = [\"https://b.test\", https://c.test]\n"
      "framerate = 10\n--framerate = 20\nheadless = Yes\ncommand = [xterm, -T, 'a, b']";
  std::string windows, wide = "\xFF\xFE";
  for (const char c : clean) windows += c == '\n' ? " \r\n" : std::string{c};
  for (const char c : windows) {
    if (c != '\xC3') wide += {c == '\xAB' ? '\xEB' : c, '\0'};
  }
  for (const std::string& text : {clean, windows, "\xEF\xBB\xBF" + windows + "\r\n", wide}) {
    const Options options = configured(text, {"--port", "9000"});
    CHECK(options.name == "Zo\u00EB's desk, no. 2");
    CHECK(options.rfb->to_string() == "[::1]:5901");
    CHECK(options.http->port == 9000);
    CHECK((options.tls && !options.no_auth));
    CHECK(options.token == "a #b");
    CHECK(options.security.size() == 2);
    CHECK(options.allowed_origins == Words{"https://a.test", "https://b.test", "https://c.test"});
    CHECK(options.framerate == 20);
    CHECK(options.command == Words{"xterm", "-T", "a, b"});
  }
}

TEST_CASE("A fault in a configuration file is refused by name") {
  const auto [text, words] = GENERATE(table<std::string, std::string>({
      {"\nview_only = true", "line 2: 'view_only' is no option"},
      {"[server]", "'[server]' is no option"},
      {"view-only = maybe", "view-only must be true or false"},
      {"# Mine\rtls = true\r", "CR alone"},
      {"rfb 5901", "rfb = VALUE"},
      {"password-file =", "password-file = VALUE"},
      {"name = \"open", "quote"},
      {"framerate = fast", "--framerate"},
      {"port = 70000", "--port"},
      {"rfb = here", "--rfb"},
      {"log-level = loud", "--log-level"},
      {"size = big", "--size"},
      {"format = 2", "format = 1"},
      {"name = Zo\xEB", "UTF-8"},
      {"config = other", "'config' is no option"},
      {std::string(70'000, '#'), "64 KiB"},
  }));
  const std::string refusal = refusal_of([given = text] { configured(given); });
  CAPTURE(refusal);
  CHECK(refusal.find(words) != std::string::npos);
}

TEST_CASE("A guest's secret that would give full rights is refused") {
  const File owner{"12345678-owner"}, guest{"12345678-guest"};
  const auto refusal = [](const Words& words) {
    return refusal_of([&] { load_credentials(options_of(words)); });
  };
  Words passwords{"--password-file", owner.path, "--view-password-file", guest.path};
  CHECK(refusal(passwords).find("first 8 bytes") != std::string::npos);
  CHECK(
      refusal({"--token-file", owner.path, "--view-token-file", owner.path}).find("full rights") !=
      std::string::npos);
  passwords.insert(passwords.end(), {"--tls", "--security", "X509Plain"});
  CHECK(load_credentials(options_of(passwords)).view_password == "12345678-guest");
}

}  // namespace
}  // namespace deskproto::server::test
