#include "reference_server/backends/wlroots/connection.hpp"

#include <poll.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <system_error>

#include "reference_server/screen/monitor_choice.hpp"
#include "support/log.hpp"

namespace deskproto::server::wlroots {
namespace {

constexpr std::chrono::seconds time_to_answer{10};

/// libwayland would write to standard error itself, and so could wait for the log's reader.
[[gnu::format(printf, 1, 0)]] void log_line(const char* format, va_list arguments) {
  std::array<char, 256> line{};
  if (std::vsnprintf(line.data(), line.size(), format, arguments) > 0)
    log::debug("libwayland: {}", line.data());
}

Orientation orientation_of(int transform) {
  const bool flipped = (transform & WL_OUTPUT_TRANSFORM_FLIPPED) != 0;
  switch (transform & ~WL_OUTPUT_TRANSFORM_FLIPPED) {
    case WL_OUTPUT_TRANSFORM_90: return {.transposed = true, .upside_down = !flipped};
    case WL_OUTPUT_TRANSFORM_180: return {.mirrored = !flipped, .upside_down = true};
    case WL_OUTPUT_TRANSFORM_270:
      return {.transposed = true, .mirrored = true, .upside_down = flipped};
    default: return {.mirrored = flipped};
  }
}

}  // namespace

Connection::Connection(const std::string& display)
    : name_{"Wayland display " + printable(display)} {
  wl_log_set_handler_client(log_line);
  display_.reset(wl_display_connect(display.c_str()));
  if (!display_) {
    throw Failure{fmt::format(
        "cannot open {}: {}; run this in its session, or give that session's XDG_RUNTIME_DIR",
        name_, std::generic_category().message(errno))};
  }
  registry_ = std::make_unique<Object>(
      reinterpret_cast<wl_proxy*>(wl_display_get_registry(display_.get())), wl_registry_interface);
  registry_->listen([this](std::string_view event, const wl_argument* values) {
    if (event == "global") return globals_.push_back({values[0].u, values[1].s, values[2].u});
    for (Output& output : outputs_) output.gone |= output.global == values[0].u;
  });
  sync();
  for (const Global& global : globals_) {
    if (global.interface == wl_output_interface.name) add_output(global);
  }
  sync();
}

void Connection::add_output(const Global& global) {
  constexpr std::uint32_t with_names = 4;
  Output& output = outputs_.emplace_back(
      Output{bind(global, wl_output_interface, std::min(global.version, with_names)), global.number,
             std::to_string(outputs_.size() + 1)});
  output.object->listen([&output](std::string_view event, const wl_argument* values) {
    if (event == "name") output.name = values[0].s;
    if (event == "geometry") output.orientation = orientation_of(values[7].i);
    if (event != "mode" || (values[0].u & WL_OUTPUT_MODE_CURRENT) == 0) return;
    output.mode = {values[1].i, values[2].i};
    output.millihertz = values[3].i;
  });
}

const Output& Connection::output(const std::string& wanted) const {
  if (outputs_.empty())
    throw Failure{name_ + " has no monitor; switch one on, or add a headless output"};
  std::vector<std::string> names;
  for (const Output& each : outputs_) {
    if (wanted.empty() || each.name == wanted) return each;
    names.push_back(each.name);
  }
  throw no_such_monitor(name_, wanted, names);
}

bool Connection::has(const wl_interface& interface) const {
  return std::ranges::any_of(globals_, [&](const Global& global) {
    return global.interface == interface.name &&
           std::cmp_greater_equal(global.version, interface.version);
  });
}

OwnedObject Connection::bind(const wl_interface& interface, int version) {
  const auto wanted = static_cast<std::uint32_t>(version != 0 ? version : interface.version);
  const auto global = std::ranges::find(globals_, interface.name, &Global::interface);
  return global != globals_.end() && global->version >= wanted ? bind(*global, interface, wanted)
                                                               : nullptr;
}

OwnedObject Connection::bind(const Global& global, const wl_interface& interface,
                             std::uint32_t version) {
  auto* registry = reinterpret_cast<wl_registry*>(registry_->get());
  return std::make_unique<Object>(
      static_cast<wl_proxy*>(wl_registry_bind(registry, global.number, &interface, version)),
      interface);
}

void Connection::dispatch() {
  wl_display* const display = display_.get();
  if ((wl_display_prepare_read(display) == 0 && wl_display_read_events(display) < 0) ||
      wl_display_dispatch_pending(display) < 0) {
    fail();
  }
}

bool Connection::flush() { return wl_display_flush(display_.get()) >= 0; }

bool Connection::wait(const std::function<bool()>& done, Clock::duration patience) {
  const Clock::time_point deadline = Clock::now() + patience;
  while (!done()) {
    const auto left = std::chrono::ceil<std::chrono::milliseconds>(deadline - Clock::now());
    if (left.count() <= 0) return false;
    pollfd socket{descriptor(), static_cast<short>(flush() ? POLLIN : POLLIN | POLLOUT), 0};
    poll(&socket, 1, static_cast<int>(left.count()));
    dispatch();
  }
  return true;
}

void Connection::sync() {
  bool done = false;
  Object callback{reinterpret_cast<wl_proxy*>(wl_display_sync(display_.get())),
                  wl_callback_interface};
  callback.listen([&](std::string_view /*event*/, const wl_argument* /*values*/) { done = true; });
  if (!wait([&] { return done; }, time_to_answer)) throw Failure{name_ + " does not answer"};
}

void Connection::fail() const {
  const wl_interface* culprit = nullptr;
  const std::uint32_t code = wl_display_get_protocol_error(display_.get(), &culprit, nullptr);
  throw Failure{culprit != nullptr
                    ? fmt::format("lost {}: its compositor refused a request to {} with error {}",
                                  name_, culprit->name, code)
                    : fmt::format("lost {}: its compositor closed the connection", name_)};
}

std::uint32_t now_in_milliseconds() {
  return static_cast<std::uint32_t>(
      std::chrono::floor<std::chrono::milliseconds>(Clock::now().time_since_epoch()).count());
}

}  // namespace deskproto::server::wlroots
