#include <array>
#include <set>
#include <thread>

#include "support/connection_limits.hpp"
#include "support/explain.hpp"
#include "support/log.hpp"
#include "support/login_throttle.hpp"
#include "support/output_queue.hpp"
#include "support/printable.hpp"
#include "support/secrets.hpp"
#include "support/wakeup.hpp"
#include "support/websocket_client.hpp"
#include "tests/support/scratch.hpp"

using namespace deskproto;
using namespace std::literals;

TEST_CASE("endpoints are read, written and classed") {
  CHECK(Endpoint::parse("[::1]:5900").host == "::1");
  CHECK(Endpoint::parse("[::1]:5900").to_string() == "[::1]:5900");
  CHECK(Endpoint::parse("host:65535").port == 65535);
  for (const char* bad : {"", "host", ":1", "h:", "h:65536", "h:-1", "h:1x", "::1:5", "[::1]"}) {
    CHECK_MENTIONS(failure_of([&] { Endpoint::parse(bad); }), "write it like");
  }
  for (const char* host : {"127.0.0.1", "127.9.9.9", "::1", "::ffff:127.0.0.1", "LOCALHOST"}) {
    CHECK(Endpoint{host}.is_loopback());
  }
  for (const char* host : {"0.0.0.0", "::", "128.0.0.1", "127.0.0.1.example", "::ffff:1.0.0.127"}) {
    CHECK(!Endpoint{host}.is_loopback());
  }
}

TEST_CASE("WebSocket URLs are read, and shown without their secrets") {
  const auto url = WebSocketUrl::parse("WSS://[::1]/a/b?token=secret#part");
  CHECK(url.endpoint.port == 443);
  CHECK(url.target == "/a/b?token=secret");
  CHECK(url.to_string() == "wss://[::1]/a/b");
  CHECK(WebSocketUrl::parse("ws://host:81?a=b:c").target == "/?a=b:c");
  CHECK(WebSocketUrl::parse("ws://host:81").host() == "host:81");
  for (const char* bad : {"http://h/?secret", "ws://", "ws://h:x/?secret", "ws://h/a b?secret",
                          "ws://me:secret@h/"}) {
    const std::string message = failure_of([&] { WebSocketUrl::parse(bad); });
    CHECK(!message.empty());
    CHECK(message.find("secret") == std::string::npos);
  }
}

TEST_CASE("text from a peer cannot act on a terminal") {
  CHECK(printable("é 日本 😀") == "é 日本 😀");
  CHECK(printable("a\r\n\x1b[2J\0"sv) == "a\\r\\n\\x1b[2J\\x00");
  CHECK(printable("\xc2\x9b \xff \xe2\x82") == "\\xc2\\x9b \\xff \\xe2\\x82");
  CHECK(printable("\xe2\x80\xa8") == "\\xe2\\x80\\xa8");
  CHECK_MENTIONS(failure_of([] { log::set_level("lou\nd"); }), "'lou\\nd' is not a log level");
}

TEST_CASE("an error is explained in one line") {
  CHECK(explain({proto::Cause::invalid_value, "Frame", "opcode", 3, 152}) ==
        "Frame: opcode: invalid value (3), at byte 152");
  CHECK(explain({proto::Cause::refused}) == "refused");
}

TEST_CASE("secrets are read from files as editors save them") {
  const Scratch scratch;
  for (const auto content : {"pä ss"sv, "pä ss\r\nmore\n"sv, "\xef\xbb\xbfpä ss\n"sv,
                             "\xff\xfep\0\xe4\0 \0s\0s\0\r\0\n\0"sv}) {
    CHECK(read_secret_file(scratch.write(content)) == "pä ss");
  }
  const auto failure = [&](std::string_view content) {
    return failure_of([&] { read_secret_file(scratch.write(content), "token"); });
  };
  CHECK_MENTIONS(failure("\nsecond line"), "put the token on its first line");
  CHECK_MENTIONS(failure("a\0b"sv), "not text");
  CHECK_MENTIONS(failure("p\xe4 ss"), "save it as UTF-8");
  CHECK_MENTIONS(failure(std::string(5000, 'x')), "over 4 KiB");
  CHECK_MENTIONS(failure_of([&] { read_secret_file(scratch.path("none")); }), "No such file");

  // What TigerVNC's vncpasswd writes for "password".
  CHECK(read_vncpasswd_file(scratch.write("\xdb\xd8\x3c\xfd\x72\x7a\x14\x58")).full == "password");
  CHECK_MENTIONS(failure_of([&] { read_vncpasswd_file(scratch.write("text\n")); }),
                 "--password-file");
}

TEST_CASE("generated secrets differ") {
  std::set<std::string> seen;
  for (int i = 0; i < 50; ++i) seen.insert({generate_password(), generate_token()});
  CHECK(seen.size() == 100);
  CHECK(generate_password().size() == 8);
  CHECK(generate_token().size() == 24);
}

TEST_CASE("wrong guesses put off the next verdicts of their network only") {
  LoginThrottle throttle;
  const Clock::time_point now = Clock::now();
  const Endpoint guesser{"2001:db8::1"};
  CHECK(throttle.record(guesser, false, now) == 0ms);
  CHECK(throttle.record({"2001:db8::2"}, false, now) == 100ms);
  CHECK(throttle.record(guesser, true, now) == 300ms);
  CHECK(throttle.record({"2001:db8:1::1"}, true, now) == 0ms);

  int judged = 2;
  while (judged < 100 && throttle.record(guesser, false, now)) ++judged;
  CHECK(judged == 11);
  CHECK(!throttle.record(guesser, true, now));

  CHECK(throttle.record(guesser, false, now + 1h) == 0ms);
  CHECK(throttle.record(guesser, true, now + 1h) == 100ms);
}

TEST_CASE("the oldest unfinished login makes room, and a finished one never does") {
  EventLoop loop;
  ConnectionLimits limits{loop, {.connections = 3, .unfinished_logins = 2}};
  std::string dropped;
  const auto admit = [&](char name) {
    auto ticket = limits.admit();
    if (ticket) ticket->on_dropped([&dropped, name](std::string_view) { dropped += name; });
    return ticket;
  };
  auto a = admit('a');
  REQUIRE(a->logged_in(0));
  const auto b = admit('b');
  const auto c = admit('c');
  const auto d = admit('d');
  REQUIRE(loop.run_until([&] { return !dropped.empty(); }, Clock::now() + 30s));
  CHECK(dropped == "b");
  REQUIRE(c->logged_in(0));
  REQUIRE(d->logged_in(0));
  CHECK(!admit('e'));
  a.reset();
  CHECK(admit('f'));
}

TEST_CASE("a login that takes too long is dropped") {
  EventLoop loop;
  ConnectionLimits limits{loop, {.login_time = 1ms}};
  const auto quick = limits.admit();
  quick->on_dropped([](std::string_view) { FAIL("dropped after its login"); });
  REQUIRE(quick->logged_in(0));
  auto slow = limits.admit();
  slow->on_dropped([&](std::string_view) { slow.reset(); });
  CHECK(loop.run_until([&] { return !slow; }, Clock::now() + 30s));
}

TEST_CASE("only a timer's latest callback runs") {
  EventLoop loop;
  std::string ran;
  Timer restarted{loop};
  Timer cancelled{loop};
  cancelled.start({}, [&] { ran += "cancelled"; });
  cancelled.cancel();
  Timer{loop}.start({}, [&] { ran += "destroyed"; });
  restarted.start({}, [&] { ran += "first"; });
  restarted.start(5ms, [&] { ran += "second"; });
  REQUIRE(loop.run_until([&] { return !restarted.running(); }, Clock::now() + 30s));
  CHECK(ran == "second");
}

TEST_CASE("a wakeup from another thread runs once on the loop, and never after its end") {
  EventLoop loop;
  int runs = 0;
  Wakeup{loop, [&] { runs += 100; }}.signal();
  Wakeup wakeup{loop, [&] { ++runs; }};
  for (int round = 1; round <= 2; ++round) {
    std::thread{[&] {
      wakeup.signal();
      wakeup.signal();
    }}.join();
    REQUIRE(loop.run_until([&] { return runs >= round; }, Clock::now() + 30s));
    loop.run_until([] { return false; }, Clock::now() + 10ms);
    CHECK(runs == round);
  }
}

TEST_CASE("an output queue keeps copies and loans in order, however it is drained") {
  const std::size_t step = GENERATE(1U, 2U, 5U, 100U);
  const auto loan = std::make_shared<std::string>("LOAN");
  OutputQueue queue;
  std::string expected;
  std::string sent;
  for (int round = 0; round < 20 || !queue.empty(); ++round) {
    if (round < 20) {
      queue.push(proto::as_bytes(std::to_string(round)), nullptr);
      if (round % 3 == 0) queue.push(proto::as_bytes(*loan), loan);
      expected += std::to_string(round) + (round % 3 == 0 ? *loan : "");
    }
    std::array<iovec, 3> parts{};
    std::string front;
    for (const iovec& part : std::span{parts}.first(queue.gather(parts))) {
      front.append(static_cast<const char*>(part.iov_base), part.iov_len);
    }
    sent += front.substr(0, step);
    queue.consume(std::min(step, front.size()));
  }
  CHECK(sent == expected);
  CHECK(loan.use_count() == 1);
}
