// The steps of `deskproto do`. A file gives the same steps whatever its line ends, and a mistake
// gives one printable line.

#include <algorithm>
#include <optional>

#include "conformance/automation/steps.hpp"
#include "fuzz/target.hpp"
#include "proto/http/head.hpp"
#include "proto/utf8.hpp"
#include "support/failure.hpp"

namespace deskproto::fuzz {
namespace {

/// The steps' labels and texts, or the mistake.
std::string outcome_of(const auto& parse) {
  std::string outcome;
  try {
    for (const automation::Step& step : parse()) outcome += step.label + step.text;
  } catch (const Failure& failure) {
    outcome = failure.what();
    require(proto::is_utf8(proto::as_bytes(outcome)) &&
                std::ranges::none_of(outcome, proto::http::is_control),
            "a message is not printable");
  }
  return outcome;
}

}  // namespace

void run(proto::Bytes input) {
  std::string text{proto::as_text(input)};
  std::vector<std::string> words;
  for (std::string_view rest = text; !rest.empty();)
    words.emplace_back(proto::http::take_until(rest, ' '));
  outcome_of([&] { return automation::parse_words(words); });

  std::erase(text, '\r');
  std::string from_windows;
  for (const char letter : text) from_windows += letter == '\n' ? "\r\n" : std::string{letter};
  require(outcome_of([&] { return automation::parse_lines(text); }) ==
              outcome_of([&] { return automation::parse_lines(from_windows); }),
          "the line ends have changed the steps");
}

}  // namespace deskproto::fuzz
