#include <set>

#include "tests/catch.hpp"
#include "tests/library/script.hpp"

using namespace deskproto::testing;
using proto::rfb::Event;

namespace {

const std::vector<Script>& scripts() {
  static const std::vector<Script> all = [] {
    std::vector<Script> joined;
    for (const auto& some : {scripts_of_peers(), scripts_of_logins(), scripts_of_extensions()}) {
      joined.insert(joined.end(), some.begin(), some.end());
    }
    return joined;
  }();
  return all;
}

template <class Check>
void for_each_role(Check check) {
  for (const Script& script : scripts()) {
    INFO(script.name);
    if (script.client) check(script, Role::client);
    if (script.server) check(script, Role::server);
    check(script, Role::observer);
  }
}

/// Line by line, so that a failure shows the one that differs.
void require_same(const Lines& actual, const Lines& expected) {
  for (std::size_t i = 0; i < actual.size() && i < expected.size(); ++i) {
    if (actual[i] != expected[i]) REQUIRE(actual[i] == expected[i]);
  }
  REQUIRE(actual == expected);
}

}  // namespace

TEST_CASE("Every kind of event has a sample") {
  std::set<std::size_t> sampled;
  for (const Script& script : scripts()) {
    for (const Step& step : script.steps) sampled.insert(step.event.index());
  }
  for (std::size_t alternative = 0; alternative < std::variant_size_v<Event>; ++alternative) {
    CAPTURE(alternative);
    CHECK(sampled.contains(alternative));
  }
}

TEST_CASE("Every message is written as its sample") {
  for (const Script& script : scripts()) {
    for (const Step& step : script.steps) {
      const auto bytes = written(step.event);
      INFO(script.name << ": " << show(step.event));
      if (bytes) CHECK(*bytes == to_hex(from_hex(step.ours)));
    }
  }
}

TEST_CASE("Each role reads the samples and says its part, with and without codecs") {
  for_each_role([](const Script& script, Role role) {
    for (const bool codecs : {true, false}) {
      CAPTURE(role, codecs);
      require_same(play(script, {role, codecs}), expected_of(script, {role, codecs}));
    }
  });
}

TEST_CASE("Each role does the same wherever its input is cut") {
  for_each_role([](const Script& script, Role role) {
    const Lines expected = expected_of(script, {role});
    std::size_t size = 0;
    for (const Step& step : script.steps) size += from_hex(step.hex).size();
    CAPTURE(role);
    require_same(play(script, {role, true, Playing::everywhere}), expected);
    for (std::size_t cut = 1; cut < size; ++cut) {
      CAPTURE(cut);
      require_same(play(script, {role, true, cut}), expected);
    }
  });
}
