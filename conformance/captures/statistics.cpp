#include "conformance/captures/statistics.hpp"

#include <fmt/format.h>

#include <cmath>
#include <nlohmann/json.hpp>
#include <utility>

namespace deskproto::captures {
namespace {

double with_three_digits(double value) {
  return std::isfinite(value) ? std::stod(fmt::format("{:.2e}", value)) : 0;
}

template <class Map>
auto& entry_of(Map& map, std::string_view name) {
  const auto found = map.find(name);
  return found != map.end() ? found->second : map[std::string{name}];
}

}  // namespace

void Statistics::count(const Origin& origin, std::string_view type) {
  if (!first_) first_ = origin.time;
  last_ = std::max(last_, origin.time);
  ++entry_of(messages_[index_of(origin.from)], type);
}

void Statistics::add(const Origin& origin, const proto::rfb::Event& event,
                     const proto::rfb::Observer& observer) {
  using namespace proto::rfb;
  if (std::holds_alternative<FramebufferUpdateRequest>(event) && !asked_) asked_ = origin.time;
  if (origin.from != Side::server) return;
  const std::uint64_t end = observer.position(Side::server);
  const std::uint64_t bytes = end - std::exchange(position_, end);
  const auto add_rectangle = [&]<class M>(const M& part) {
    if constexpr (requires { part.encoding; }) {
      std::string name{name_of(part.encoding)};
      if constexpr (std::is_same_v<M, Rectangle>) {
        if (part.method != TightMethod::none) name += fmt::format(" {}", name_of(part.method));
      }
      Volume& volume = entry_of(encodings_, name);
      volume.bytes += bytes;
      if constexpr (requires { part.payload; }) {
        if (!part.payload.last()) return;
      }
      ++volume.rectangles;
      if constexpr (requires { part.area; } && !std::is_same_v<M, OtherRectangle>) {
        volume.pixels += part.area.size().area();
      }
    }
  };
  std::visit(add_rectangle, event);
  if (std::holds_alternative<FramebufferUpdate>(event))
    answering_ = std::exchange(asked_, std::nullopt);
  if (!std::holds_alternative<UpdateEnd>(event)) return;
  ++updates_;
  if (!answering_ || observer.conversation().continuous()) return;
  ++waits_[with_three_digits(1000 * (origin.time - *answering_).count())];
  ++answered_;
}

double Statistics::wait_ms(double share) const {
  std::uint64_t so_far = 0;
  for (const auto& [length, count] : waits_) {
    so_far += count;
    if (static_cast<double>(so_far) >= share * static_cast<double>(answered_)) return length;
  }
  return 0;
}

Json Statistics::to_json() const {
  Json fields;
  fields["seconds"] = std::round(duration().count() * 1e6) / 1e6;
  for (const Side side : {Side::client, Side::server}) {
    Json& counts = fields["messages"][std::string{name_of(side)}] = Json::object();
    for (const auto& [type, count] : messages_[index_of(side)]) counts[type] = count;
  }
  if (updates_ == 0) return fields;
  fields["updates"] = updates_;
  fields["updates-per-second"] =
      with_three_digits(static_cast<double>(updates_) / duration().count());
  for (const auto& [name, volume] : encodings_) {
    fields["encodings"][name] = {
        {"rectangles", volume.rectangles}, {"pixels", volume.pixels}, {"bytes", volume.bytes}};
  }
  if (answered_ == 0) return fields;
  fields["request-to-update-ms"] = {
      {"count", answered_}, {"median", wait_ms(0.5)}, {"p95", wait_ms(0.95)}, {"max", wait_ms(1)}};
  return fields;
}

std::string Statistics::to_text() const {
  std::string text = fmt::format("  Lasted {:.3f} s\n", duration().count());
  for (const Side side : {Side::client, Side::server}) {
    text += fmt::format("  From the {}\n", name_of(side));
    for (const auto& [type, count] : messages_[index_of(side)]) {
      text += fmt::format("    {:<28}{:>10}\n", type, count);
    }
  }
  if (updates_ == 0) return text;
  text += fmt::format("  {:<30}{:>10}{:>14}{:>14}{:>14}\n", "Encoding", "Rectangles", "Pixels",
                      "Bytes", "Bits a pixel");
  for (const auto& [name, volume] : encodings_) {
    const double bits = 8 * static_cast<double>(volume.bytes) / static_cast<double>(volume.pixels);
    text +=
        fmt::format("    {:<28}{:>10}{:>14}{:>14}{:>14}\n", name, volume.rectangles, volume.pixels,
                    volume.bytes, volume.pixels == 0 ? "-" : fmt::format("{:.2f}", bits));
  }
  text += fmt::format("  Updates: {}, which is {} a second\n", updates_,
                      with_three_digits(static_cast<double>(updates_) / duration().count()));
  if (answered_ == 0) return text;
  return text + fmt::format(
                    "  From a request to the end of its update: median {} ms, 95% within {} ms, "
                    "longest {} ms\n",
                    wait_ms(0.5), wait_ms(0.95), wait_ms(1));
}

}  // namespace deskproto::captures
