#include "tests/rig/transcript.hpp"

#include <optional>
#include <stdexcept>

#include "proto/wire/inspect.hpp"

namespace deskproto::testing {

namespace {

using namespace proto;

struct Printer {
  std::string line;
  std::optional<Piece> piece;  ///< Always the last field, so its bytes can be appended.

  void field(std::string_view name, std::string_view text) {
    line.append(" ").append(name).append(name.empty() ? "" : "=").append(text);
  }
  void value(std::string_view name, bool flag) { field(name, flag ? "1" : "0"); }
  void value(std::string_view name, std::int64_t number) { field(name, std::to_string(number)); }
  void value(std::string_view name, Bytes bytes) { field(name, to_hex(bytes)); }
  void value(std::string_view name, Text text) { value(name, text.bytes()); }
  void value(std::string_view name, const Piece& payload) {
    field(name, "");
    piece = payload;
  }
  void enumerator(std::string_view name, std::int64_t number, std::string_view label) {
    value(name, number);
    if (!label.empty()) line.append("(").append(label).append(")");
  }
  void open_list(std::string_view name) { field(name, "["); }
  void close_list() { field({}, "]"); }
  void open_object(std::string_view name) { field(name, "{"); }
  void close_object() { field({}, "}"); }
};

Printer print(const rfb::Event& event) {
  Printer printer;
  std::visit(
      [&](const auto& alternative) {
        printer.line = alternative.name;
        wire::inspect(alternative, printer);
      },
      event);
  if (const auto* cursor = std::get_if<rfb::CursorImage>(&event)) {
    printer.field("pixels", show(cursor->pixels, true));
  }
  return printer;
}

}  // namespace

std::string show(const rfb::Event& event) {
  const Printer printer = print(event);
  return printer.line + to_hex(printer.piece.value_or(Piece{}).data);
}

std::string show(const Error& error) {
  if (!error) return {};
  std::string text{name_of(error.cause)};
  if (!error.message.empty()) text.append(", ").append(error.message);
  if (!error.field.empty()) text.append(", ").append(error.field);
  if (error.value != 0) text.append("=").append(std::to_string(error.value));
  return text;
}

std::string show(PictureView picture, bool alpha) {
  std::string text;
  for (int y = 0; y < picture.height(); ++y) {
    if (y > 0) text += "/ ";
    for (const Pixel pixel : picture.row(y)) text += hex_number(pixel, alpha ? 4 : 3);
  }
  if (!text.empty()) text.pop_back();
  return text;
}

void Transcript::add(const rfb::Event& event, const Error& violation) {
  if (violation) violation_ = " !" + show(violation);
  if (std::holds_alternative<rfb::ClipboardSkipped>(event)) payload_.clear();
  Printer printer = print(event);
  if (const auto& piece = printer.piece) {
    if (piece->offset != payload_.size() || (piece->data.empty() && piece->total > 0)) {
      throw std::logic_error{"a piece is out of place in " + printer.line};
    }
    payload_.insert(payload_.end(), piece->data.begin(), piece->data.end());
    if (!piece->last()) return;
    printer.line += to_hex(payload_);
    payload_.clear();
  }
  lines.push_back(printer.line + violation_);
  violation_.clear();
}

}  // namespace deskproto::testing
