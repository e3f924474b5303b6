#include "reference_server/config_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <memory>
#include <sstream>
#include <string>
#include <vector>

#include "proto/utf8.hpp"
#include "support/byte_order_mark.hpp"
#include "support/failure.hpp"

namespace deskproto::server {
namespace {

constexpr std::size_t largest_file = 64 * 1024;
constexpr std::string_view blanks = " \t\r";

std::string_view trimmed(std::string_view text) {
  text.remove_prefix(std::min(text.size(), text.find_first_not_of(blanks)));
  return text.substr(0, text.find_last_not_of(blanks) + 1);
}

/// Takes one value off `rest`: all within quotes, or else up to one of `stops`.
std::string take_value(std::string_view& rest, std::string_view stops) {
  const bool quoted = rest.starts_with('"') || rest.starts_with('\'');
  std::size_t end = quoted ? rest.find(rest.front(), 1) : rest.find_first_of(stops);
  if (quoted && end == rest.npos) throw Failure{"a quote is not closed"};
  if (!quoted) end = std::min({end, rest.find(" #"), rest.find("\t#"), rest.size()});
  const std::string_view value = quoted ? rest.substr(1, end++ - 1) : trimmed(rest.substr(0, end));
  rest = trimmed(rest.substr(end));
  return std::string{value};
}

std::vector<std::string> values_in(std::string_view rest, bool may_be_list) {
  std::vector<std::string> values;
  if (may_be_list && rest.starts_with('[')) {
    do {
      rest = trimmed(rest.substr(1));
      if (!rest.starts_with(']')) values.push_back(take_value(rest, ",]"));
    } while (rest.starts_with(','));
    if (!rest.starts_with(']')) throw Failure{"a list must end with ] on the same line"};
    rest = trimmed(rest.substr(1));
  } else {
    values.push_back(take_value(rest, {}));
  }
  if (!rest.empty() && !rest.starts_with('#'))
    throw Failure{"something follows the value; put all of it in quotes"};
  return values;
}

bool is_on(const std::string& key, std::string value) {
  std::ranges::transform(value, value.begin(),
                         [](unsigned char letter) { return std::tolower(letter); });
  if (value == "true" || value == "yes" || value == "on" || value == "1") return true;
  if (value == "false" || value == "no" || value == "off" || value == "0") return false;
  throw Failure{fmt::format("{} must be true or false", key)};
}

/// CLI11's own reader cuts `name = My desk` at the space, and takes `[::1]:5900` for a list.
class Reader final : public CLI::ConfigBase {
 public:
  explicit Reader(const CLI::App& app) : app_{app} {}

  std::vector<CLI::ConfigItem> from_config(std::istream& file) const override {
    const std::string path = app_.get_config_ptr()->results().back();
    std::string bytes(largest_file + 1, '\0');
    bytes.resize(static_cast<std::size_t>(file.read(bytes.data(), std::ssize(bytes)).gcount()));
    if (bytes.size() > largest_file) throw Failure{path + " is over 64 KiB; check the path"};
    const std::string text = without_byte_order_mark(bytes);
    if ((text.empty() && bytes.size() > 3) || text.find('\0') != text.npos ||
        !proto::is_utf8(proto::as_bytes(text))) {
      throw Failure{path + " is not text in UTF-8; save it so"};
    }
    std::vector<CLI::ConfigItem> settings;
    std::istringstream lines{text};
    int number = 0;
    try {
      for (std::string line; ++number, std::getline(lines, line);) add(settings, trimmed(line));
    } catch (const Failure& failure) {
      throw Failure{fmt::format("{}, line {}: {}", path, number, failure.what())};
    }
    std::erase_if(settings, [](const CLI::ConfigItem& item) { return item.inputs.empty(); });
    return settings;
  }

 private:
  void add(std::vector<CLI::ConfigItem>& settings, std::string_view line) const {
    if (line.find('\r') != line.npos)
      throw Failure{"it ends with CR alone; save it with LF or CRLF"};
    if (line.empty() || line.starts_with('#') || line.starts_with(';')) return;
    if (line.starts_with("--")) line.remove_prefix(2);
    const std::string key{line.substr(0, line.find_first_of("= \t"))};
    std::string_view rest = trimmed(line.substr(key.size()));
    const bool has_value = rest.starts_with('=');
    if (has_value) rest = trimmed(rest.substr(1));
    if (key == "format") {
      if (values_in(rest, false).front() == "1") return;
      throw Failure{"this version of the server reads only format = 1"};
    }
    const CLI::Option* option = app_.get_option_no_throw(key == "command" ? key : "--" + key);
    if (option == nullptr || !option->get_configurable())
      throw Failure{fmt::format("'{}' is no option; see --help", key)};
    const bool is_flag = option->get_expected_min() == 0;
    if (has_value ? rest.empty() || rest.starts_with('#')
                  : !is_flag || !(rest.empty() || rest.starts_with('#'))) {
      throw Failure{fmt::format("write it as {} = VALUE", key)};
    }

    auto item = std::ranges::find(settings, key, &CLI::ConfigItem::name);
    if (item == settings.end()) item = settings.insert(item, {{}, key, {}});
    const bool is_list = !is_flag && option->get_expected_max() > 1;
    if (!is_list) item->inputs.clear();
    if (is_flag) {
      // A flag that is off is left out, or it would still exclude others.
      if (!has_value || is_on(key, values_in(rest, false).front())) item->inputs = {"true"};
      return;
    }
    for (std::string& value : values_in(rest, is_list)) item->inputs.push_back(std::move(value));
  }

  const CLI::App& app_;
};

}  // namespace

void declare_config_file(CLI::App& app) {
  app.set_config("--config", "", "Read options from lines such as: rfb = 5901")->type_name("FILE");
  app.config_formatter(std::make_shared<Reader>(app));
}

}  // namespace deskproto::server
