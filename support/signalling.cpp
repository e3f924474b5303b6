#include "support/signalling.hpp"

#include <fmt/format.h>

#include <cmath>
#include <nlohmann/json.hpp>
#include <utility>

#include "support/failure.hpp"

namespace deskproto {

/// It builds no tree, so what is nested takes no memory.
class SignallingMessage::Reader final : public nlohmann::json::json_sax_t {
 public:
  SignallingMessage message;

  bool null() override {
    if (depth_ == 1) message.fields_.erase(key_);
    return depth_ > 0;
  }
  bool boolean(bool /*value*/) override { return keep({}); }
  bool number_integer(std::int64_t value) override { return keep(value); }
  bool number_unsigned(std::uint64_t value) override {
    if (std::in_range<std::int64_t>(value)) return keep(static_cast<std::int64_t>(value));
    return keep(static_cast<double>(value));
  }
  bool number_float(double value, const std::string& /*text*/) override { return keep(value); }
  bool string(std::string& value) override { return keep(std::move(value)); }
  bool binary(binary_t& /*value*/) override { return false; }
  bool key(std::string& name) override {
    key_ = std::move(name);
    return true;
  }
  bool start_object(std::size_t /*count*/) override { return (depth_ == 0 || keep({})) && enter(); }
  bool start_array(std::size_t /*count*/) override { return keep({}) && enter(); }
  bool end_object() override { return depth_-- > 0; }
  bool end_array() override { return depth_-- > 0; }
  bool parse_error(std::size_t /*position*/, const std::string& /*token*/,
                   const nlohmann::json::exception& /*error*/) override {
    return false;
  }

 private:
  bool keep(Value value) {
    if (depth_ == 1) message.fields_[key_] = std::move(value);
    return depth_ > 0;
  }
  bool enter() { return ++depth_ > 0; }

  std::string key_;
  std::size_t depth_ = 0;
};

SignallingMessage SignallingMessage::parse(std::string_view json) {
  Reader reader;
  if (!nlohmann::json::sax_parse(json, &reader)) throw Failure{"the message is not a JSON object"};
  return std::move(reader.message);
}

std::string SignallingMessage::to_json() const {
  nlohmann::json object = nlohmann::json::object();
  for (const auto& [key, value] : fields_) {
    if (const auto* text = std::get_if<std::string>(&value)) object[key] = *text;
    if (const auto* whole = std::get_if<std::int64_t>(&value)) object[key] = *whole;
    if (const auto* number = std::get_if<double>(&value)) object[key] = *number;
  }
  return object.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

const std::string& SignallingMessage::text(std::string_view key) const {
  if (const auto* value = find<std::string>(key)) return *value;
  throw Failure{fmt::format("the message needs {} as a string", key)};
}

double SignallingMessage::number(std::string_view key) const {
  if (const auto* value = find<std::int64_t>(key)) return static_cast<double>(*value);
  if (const auto* value = find<double>(key)) return *value;
  throw Failure{fmt::format("the message needs {} as a number", key)};
}

SignallingMessage& SignallingMessage::set(std::string_view key, std::string_view value) {
  fields_[std::string{key}] = std::string{value};
  return *this;
}

SignallingMessage& SignallingMessage::set(std::string_view key, double value) {
  constexpr double largest_exact = 1ULL << 53;
  const bool whole = std::trunc(value) == value && std::abs(value) <= largest_exact;
  fields_[std::string{key}] = whole ? Value{static_cast<std::int64_t>(value)} : Value{value};
  return *this;
}

}  // namespace deskproto
