#include "tests/server/lab.hpp"

#include <sstream>

#include "support/log.hpp"
#include "tests/rig/bytes.hpp"

namespace deskproto::server::test {
namespace {

class Hum final : public audio::Source {
 public:
  explicit Hum(EventLoop& loop) : timer_{loop} {}

 private:
  void start_capture() override {
    timer_.start(20ms, [this] {
      start_capture();
      deliver(State::live, samples_);
    });
  }
  void stop_capture() override { timer_.cancel(); }

  Timer timer_;
  std::vector<std::int16_t> samples_ =
      std::vector<std::int16_t>(audio::channels * audio::frames_in(20ms), 1000);
};

}  // namespace

Options options_of(const std::vector<std::string>& arguments) {
  std::vector<std::string> words{"deskproto-server"};
  words.insert(words.end(), arguments.begin(), arguments.end());
  std::vector<char*> pointers(words.size());
  std::ranges::transform(words, pointers.begin(), [](std::string& word) { return word.data(); });
  return *parse_options(static_cast<int>(pointers.size()), pointers.data());
}

std::string bytes(std::string_view hex) {
  return std::string{proto::as_text(testing::from_hex(hex))};
}

testing::Picture scene(std::uint32_t seed) { return testing::patches(screen_size, seed, 200, 9); }

Lab::Lab(const std::vector<std::string>& arguments, screen::Capabilities capabilities) {
  log::set_level("off");
  std::vector<std::string> words{"--rfb", "0", "--rdp", "0", "--port", "0"};
  words.insert(words.end(), arguments.begin(), arguments.end());
  const Options options = options_of(words);
  const Credentials credentials =
      options.no_auth ? Credentials{}
                      : Credentials{Secret{password}, Secret{"t0ken"}, guest_secret, guest_secret};
  const auto open_screen = [&](const screen::Notify& notify) {
    auto backend = std::make_unique<memory::Backend>(
        loop_, memory::Backend::Options{screen_size, options.framerate, capabilities}, notify);
    display_ = backend.get();
    return backend;
  };
  server_.emplace(loop_, options, credentials,
                  Devices{open_screen, [this] { return std::make_unique<Hum>(loop_); }, 0});
  display_->draw(scene(0).view());
  wait(1s);
}

std::unique_ptr<Wire> Lab::connect(Port port, const std::string& host) {
  auto wire = std::make_unique<Wire>(loop_, host);
  server_->accept(port, wire->stream());
  wait();
  return wire;
}

std::string Lab::request(const std::string& method, const std::string& target,
                         const std::string& headers) {
  const auto wire = connect(Port::http, "127.0.0.99");
  wire->send(method + " " + target + " HTTP/1.1\r\n" + headers + "\r\n");
  wait();
  wire->hang_up();
  wait();
  return wire->received();
}

int Lab::fetch(const std::string& target, const std::string& headers) {
  return std::stoi(request("GET", target, headers).substr(9, 3));
}

int Lab::metric(const std::string& name, const std::string& label) {
  std::istringstream page{request("GET", "/metrics" + token_query)};
  std::optional<int> sum;
  for (std::string line; std::getline(page, line);) {
    if (line.substr(0, line.find_first_of("{ ")) != "deskproto_" + name ||
        line.find(label) == line.npos)
      continue;
    sum = sum.value_or(0) + std::stoi(line.substr(line.rfind(' ')));
  }
  return sum.value();
}

}  // namespace deskproto::server::test
