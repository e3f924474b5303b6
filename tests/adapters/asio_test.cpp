// VncServer on an application's io_context, and VncClient.

#include <future>
#include <thread>

#include "proto/adapters/asio_client.hpp"
#include "proto/adapters/asio_server.hpp"
#include "tests/catch.hpp"

namespace {

using namespace proto;
using namespace std::chrono_literals;
using adapters::VncClient;
using adapters::VncServer;
using Catch::Matchers::StartsWith;
using rfb::Security;

constexpr auto patience = 60s;

/// Its server runs on another thread, so all else goes through `run`.
class Application {
 public:
  explicit Application(adapters::VncServerOptions options = {}) {
    options.port = 0;
    options.password = "secret";
    options.websocket_wait = 0ms;
    options.websocket_port = 0;
    server.emplace(context_, std::move(options));
    port = server->port();
    websocket_port = server->websocket_port();
    rsa_fingerprint = server->channels().rsa_fingerprint();
    server->on_resize = [this](Size size) { paint(size, rgb(0, 255, 0)); };
    server->on_text = [this](const std::string& text) { server->set_clipboard(text); };
    server->on_key = [this](const adapters::KeyInput& key) {
      note((key.down ? "+" : "-") + std::to_string(key.keysym));
    };
    server->on_pointer = [this](const adapters::PointerInput& pointer) {
      note("b" + std::to_string(pointer.buttons));
    };
    server->on_leave = [this](const adapters::ViewerInfo& left) { note("left " + left.address); };
    paint({64, 48}, rgb(255, 0, 0));
    thread_ = std::thread{[this] { context_.run(); }};
  }
  Application(const Application&) = delete;
  Application& operator=(const Application&) = delete;
  /// The context runs out of work once the server has gone.
  ~Application() {
    run([this] { server.reset(); });
    thread_.join();
  }

  template <class Work>
  std::invoke_result_t<Work> run(Work work) {
    std::packaged_task<std::invoke_result_t<Work>()> task{work};
    auto done = task.get_future();
    asio::post(context_, std::move(task));
    return done.get();
  }
  void paint(Size size, Pixel colour) {
    pixels_.assign(size.area(), colour);
    server->show(PictureView{pixels_.data(), size});
  }
  VncClient connect(adapters::VncClientOptions options = {}) const {
    options.port = options.websocket ? websocket_port : port;
    options.timeout = patience;
    if (options.password.empty()) options.password = "secret";
    return VncClient{std::move(options)};
  }
  std::string events() {
    return run([this] { return events_; });
  }

 private:
  asio::io_context context_;

 public:
  std::optional<VncServer> server;
  int port = 0;
  int websocket_port = 0;
  std::string rsa_fingerprint;

 private:
  void note(const std::string& event) { events_ += event + ' '; }

  std::vector<Pixel> pixels_;
  std::string events_;
  std::thread thread_;
};

bool comes_to_show(VncClient& client, Pixel colour) {
  const auto corner = [&] {
    return client.picture().row(client.picture().height() - 1).back() & rgb_mask;
  };
  return client.wait([&] { return corner() == colour; }, patience);
}

TEST_CASE("Mistakes in the options are named at once") {
  CHECK_THROWS_WITH(VncServer{{.port = 0}}, StartsWith("give a password"));
  CHECK_THROWS_WITH((VncServer{{.port = 70000, .password = "x"}}),
                    StartsWith("cannot listen on 127.0.0.1 port 70000"));
  CHECK_THROWS_WITH((VncServer{{.port = 0, .password = "x", .security = {Security::x509_vnc}}}),
                    "X509Vnc needs a certificate and its key");
  CHECK_THROWS_WITH((VncServer{{.port = 0, .password = "x", .security = {Security::apple}}}),
                    StartsWith("Apple Diffie-Hellman: security type"));
  VncServer server{{.port = 0, .security = {Security::none}}};
  CHECK_THROWS_WITH(server.show(PictureView{}), StartsWith("PixelBuffer: size"));
  CHECK_THROWS_WITH((VncServer{{.port = server.port(), .password = "x"}}),
                    Catch::Matchers::EndsWith("in use"));
  CHECK_THROWS_WITH(VncClient{{.trust = {.fingerprint = "AB:CD"}}},
                    StartsWith("a fingerprint is a SHA-256"));
}

TEST_CASE("A stop that comes before run is not lost") {
  VncServer server{{.port = 0, .password = "x"}};
  const Pixel pixel = 0;
  server.show(PictureView{&pixel, {1, 1}});
  server.stop();
  server.run();
  CHECK(server.viewer_count() == 0);
}

TEST_CASE("Viewers share changes, resizes and text, over TCP and WebSocket") {
  Application application;
  VncClient first = application.connect();
  VncClient second = application.connect({.websocket = adapters::WebSocketRoute{}});
  application.run([&] {
    application.paint({64, 48}, rgb(0, 0, 255));
    application.server->set_name("renamed");
    application.server->ring_bell();
  });
  for (VncClient* client : {&first, &second}) {
    CHECK(comes_to_show(*client, rgb(0, 0, 255)));
    CHECK(client->wait([&] { return client->name() == "renamed" && client->bells() == 1; },
                       patience));
  }
  CHECK(first.resize({9000, 10}) == rfb::ResizeStatus::no_resources);
  CHECK(first.resize({100, 30}) == rfb::ResizeStatus::done);
  CHECK(comes_to_show(second, rgb(0, 255, 0)));
  CHECK(second.picture().size() == Size{100, 30});

  const std::string text = "日本\n" + std::string(3'000'000, 'x');
  second.copy(text);
  // The server asks for the text before it answers the first of these.
  second.refresh();
  second.refresh();
  CHECK(first.wait([&] { return first.clipboard() == text; }, patience));
  second.refresh();
  CHECK(second.texts() == 0);
}

TEST_CASE("What a viewer holds is released when it leaves") {
  Application application;
  VncClient client = application.connect();
  client.key('a', true);
  client.point({5, 5}, rfb::button::left);
  CHECK_THROWS_WITH(client.move({64, 0}), "64,0 is outside the screen of 64x48");
  CHECK_THROWS_WITH(client.type("b\x01"), StartsWith("text: control character"));
  client.close();
  CHECK(application.events() == "+97 b1 -97 b0 left 127.0.0.1 ");
  CHECK_THROWS_WITH(client.press("a"), "the connection has been closed");
}

TEST_CASE("A viewer that reads nothing holds nobody up, and catches up") {
  Application application;
  VncClient stalled = application.connect({.quality = 9});
  VncClient lively = application.connect();
  // Each text is more than the sockets hold.
  for (unsigned turn = 1; turn <= 8; ++turn) {
    application.run([&] {
      std::string noise(900'000, ' ');
      for (unsigned state = turn; char& letter : noise)
        letter = static_cast<char>('!' + (state = state * 1664525 + 1013904223) / (1U << 26));
      application.server->set_clipboard(noise);
      application.paint({64, 48}, turn);
    });
    CHECK(comes_to_show(lively, turn));
  }
  CHECK(comes_to_show(stalled, 8));
}

TEST_CASE("The oldest unfinished login makes room, and a viewer that is in never does") {
  Application application{{.most_connections = 2}};
  VncClient first = application.connect();
  asio::io_context context;
  asio::ip::tcp::socket idle{context};
  idle.connect({asio::ip::address_v4::loopback(), static_cast<std::uint16_t>(application.port)});
  VncClient second = application.connect();
  CHECK_THROWS_AS(application.connect(), adapters::Failure);
  first.refresh();
  CHECK(application.run([&] { return application.server->viewer_count(); }) == 2);
}

TEST_CASE("A server's key is pinned, or asked about") {
  const Security type = GENERATE(Security::rsa_aes, Security::rsa_aes_256_unencrypted);
  Application application{{.username = "alice", .security = {type}}};
  const std::string& key = application.rsa_fingerprint;
  const auto connect = [&](adapters::Trust trust, const char* username = "alice") {
    return application.connect({.username = username, .trust = std::move(trust)})
        .conversation()
        .handshake()
        .security();
  };
  CHECK(connect({.fingerprint = key}) == type);
  CHECK(connect({.ask = [&](const std::string& seen) { return seen == key; }}) == type);
  CHECK_THROWS_WITH(
      connect({}), "the RSA key is not trusted: nothing vouches for it; its fingerprint is " + key);
  CHECK_THROWS_WITH(connect({.ask = [](const std::string&) { return false; }}),
                    StartsWith("the RSA key is not trusted"));
  CHECK_THROWS_WITH(connect({.verify = false, .fingerprint = std::string(64, '0')}),
                    Catch::Matchers::EndsWith("not the one that was given"));
  CHECK_THROWS_WITH(connect({.fingerprint = key}, "bob"),
                    "the server refused the login (\"Wrong password\")");
}

TEST_CASE("A client that knows a key takes no login without one") {
  Application application{{.security = {Security::tls_vnc, Security::vnc}}};
  CHECK(application.connect().conversation().handshake().security() == Security::tls_vnc);
  CHECK_THROWS_WITH(application.connect({.trust = {.fingerprint = std::string(64, '0')}}),
                    "the server offers only TLSVnc, and must show the key that it is known by");

  Application both{{.security = {Security::tls_vnc, Security::rsa_aes}}};
  CHECK(both.connect({.trust = {.fingerprint = both.rsa_fingerprint}})
            .conversation()
            .handshake()
            .security() == Security::rsa_aes);
}

}  // namespace
