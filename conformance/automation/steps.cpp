#include "conformance/automation/steps.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <memory>
#include <optional>

#include "proto/http/head.hpp"
#include "proto/rfb/keys.hpp"
#include "support/failure.hpp"
#include "support/printable.hpp"

namespace deskproto::automation {
namespace {

using proto::http::equal_ignoring_case;
using proto::http::trim;
using Words = std::vector<std::string_view>;

struct Form {
  Verb verb;
  std::string_view name;
  std::string_view arguments;

  std::size_t count() const {
    return arguments.empty() ? 0 : 1 + static_cast<std::size_t>(std::ranges::count(arguments, ' '));
  }
  /// Whether its first argument may have blanks in it.
  bool starts_with_text() const {
    return arguments.starts_with("TEXT") || arguments.starts_with("FILE");
  }
};

constexpr auto forms = std::to_array<Form>({{Verb::type, "type", "TEXT"},
                                            {Verb::key, "key", "KEYS"},
                                            {Verb::move, "move", "X Y"},
                                            {Verb::click, "click", "BUTTON"},
                                            {Verb::drag, "drag", "X Y"},
                                            {Verb::scroll, "scroll", "CLICKS"},
                                            {Verb::copy, "copy", "TEXT"},
                                            {Verb::clipboard, "clipboard", ""},
                                            {Verb::resize, "resize", "WxH"},
                                            {Verb::wait_change, "wait-change", ""},
                                            {Verb::wait_still, "wait-still", ""},
                                            {Verb::expect, "expect", "FILE.png X Y"},
                                            {Verb::screenshot, "screenshot", "FILE.png"},
                                            {Verb::sleep, "sleep", "SECONDS"}});

std::string quoted(std::string_view word) { return "'" + printable(word.substr(0, 40)) + "'"; }

const Form& form_named(std::string_view name, const std::string& place) {
  const auto* form = std::ranges::find_if(
      forms, [&](const Form& each) { return equal_ignoring_case(each.name, name); });
  if (form != forms.end()) return *form;
  std::string names;
  for (const Form& each : forms) names += fmt::format("{}{}", names.empty() ? "" : ", ", each.name);
  throw Failure{
      fmt::format("{}: there is no step {}; the steps are {}", place, quoted(name), names)};
}

template <class Number>
Number number_from(std::string_view word, std::string_view what, Number least, Number most) {
  Number number{};
  const char* const end = std::to_address(word.end());
  const auto [stop, error] = std::from_chars(std::to_address(word.begin()), end, number);
  if (error == std::errc{} && stop == end && number >= least && number <= most) return number;
  throw Failure{
      fmt::format("{} is a number from {} to {}, not {}", what, least, most, quoted(word))};
}

proto::Point point_from(std::string_view x, std::string_view y) {
  return {number_from(x, "X", 0, 0xFFFF), number_from(y, "Y", 0, 0xFFFF)};
}

int button_from(std::string_view word) {
  for (int number = 1; const std::string_view name : {"left", "middle", "right"}) {
    if (equal_ignoring_case(word, name)) return number;
    ++number;
  }
  return number_from(word, "BUTTON is left, middle or right, or", 1, 9);
}

proto::Size size_from(std::string_view word) {
  const std::size_t cross = word.find_first_of("xX");
  if (cross == std::string_view::npos) {
    throw Failure{fmt::format("write a size like 1024x768, not {}", quoted(word))};
  }
  return {number_from(word.substr(0, cross), "the width", 1, 0xFFFF),
          number_from(word.substr(cross + 1), "the height", 1, 0xFFFF)};
}

void require_keys(std::string_view keys) {
  const proto::Error error = proto::rfb::KeyCombination::parse(keys).error();
  if (error.cause == proto::Cause::over_limit) throw Failure{"that is too many keys at once"};
  if (!error) return;
  const std::string_view rest = keys.substr(static_cast<std::size_t>(error.offset));
  throw Failure{fmt::format("there is no key {}; write such as ctrl-alt-del, enter, f5 or a",
                            quoted(rest.substr(0, rest.find_first_of("-+", 1))))};
}

void require_text(Verb verb, std::string_view text) {
  if (!proto::is_utf8(proto::as_bytes(text))) throw Failure{"the text is not UTF-8"};
  if (const proto::Error error = proto::rfb::check_typable(proto::as_bytes(text)).error();
      error && verb == Verb::type) {
    throw Failure{
        fmt::format("the control character {:#04x} cannot be typed; use key", error.value)};
  }
}

void read_arguments(Step& step, const Words& words) {
  switch (step.verb) {
    case Verb::type:
    case Verb::copy: require_text(step.verb, words[0]); break;
    case Verb::key: require_keys(words[0]); break;
    case Verb::move:
    case Verb::drag: step.point = point_from(words[0], words[1]); break;
    case Verb::click: step.number = button_from(words[0]); break;
    case Verb::scroll: step.number = number_from(words[0], "CLICKS", -1000, 1000); break;
    case Verb::resize: step.size = size_from(words[0]); break;
    case Verb::expect: step.point = point_from(words[1], words[2]); [[fallthrough]];
    case Verb::screenshot:
      if (words[0].empty()) throw Failure{"the file has no name"};
      break;
    case Verb::sleep:
      step.duration = std::chrono::round<std::chrono::milliseconds>(
          std::chrono::duration<double>{number_from(words[0], "SECONDS", 0.0, 86400.0)});
      break;
    default: break;
  }
}

Step make_step(const Form& form, const Words& words, const std::string& place) {
  Step step{form.verb, fmt::format("{} ({})", place, form.name)};
  try {
    if (words.size() != form.count()) {
      throw Failure{form.count() == 0
                        ? "nothing may follow it"
                        : fmt::format("write it as '{} {}'", form.name, form.arguments)};
    }
    read_arguments(step, words);
  } catch (const Failure& failure) {
    throw Failure{step.label + ": " + failure.what()};
  }
  if (!words.empty()) step.text = words[0];
  return step;
}

/// A text runs on to the words that follow it, and may be in double quotes to keep its blanks.
Words split_arguments(const Form& form, std::string_view rest) {
  Words words;
  while (!rest.empty()) {
    const bool is_text = form.starts_with_text() && words.size() + 1 == form.count();
    const std::size_t start = is_text ? 0 : rest.find_last_of(" \t") + 1;
    std::string_view word = rest.substr(start);
    if (word.size() > 1 && word.starts_with('"') && word.ends_with('"')) {
      word = word.substr(1, word.size() - 2);
    }
    words.push_back(word);
    rest = trim(rest.substr(0, start));
  }
  std::ranges::reverse(words);
  return words;
}

}  // namespace

std::vector<Step> parse_words(std::span<const std::string> words) {
  std::vector<Step> steps;
  while (!words.empty()) {
    const std::string place = fmt::format("step {}", steps.size() + 1);
    const Form& form = form_named(words[0], place);
    const auto arguments = words.subspan(1, std::min(form.count(), words.size() - 1));
    steps.push_back(make_step(form, {arguments.begin(), arguments.end()}, place));
    words = words.subspan(1 + arguments.size());
  }
  return steps;
}

std::vector<Step> parse_lines(std::string_view text) {
  std::vector<Step> steps;
  for (std::size_t number = 1; !text.empty(); ++number) {
    const std::size_t end = std::min(text.find_first_of("\r\n"), text.size());
    const std::string_view line = trim(text.substr(0, end));
    text.remove_prefix(std::min(end + (text.substr(end).starts_with("\r\n") ? 2 : 1), text.size()));
    if (line.empty() || line.starts_with('#')) continue;
    const std::string place = fmt::format("line {}", number);
    const std::string_view name = line.substr(0, line.find_first_of(" \t"));
    const Form& form = form_named(name, place);
    steps.push_back(make_step(form, split_arguments(form, trim(line.substr(name.size()))), place));
  }
  return steps;
}

}  // namespace deskproto::automation
