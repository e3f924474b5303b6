#include "reference_server/protocols/selkies/meter.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <ctime>
#include <utility>

namespace deskproto::server::selkies {
namespace {

/// It is read every second for each viewer, and a file stream would allocate.
std::uint64_t resident_bytes() {
  const int file = open("/proc/self/statm", O_RDONLY | O_CLOEXEC);
  if (file < 0) return 0;
  std::array<char, 64> text{};
  const char* const end = text.data() + std::max<ssize_t>(read(file, text.data(), text.size()), 0);
  close(file);
  std::uint64_t resident_pages = 0;
  const char* const blank = std::find<const char*>(text.data(), end, ' ');
  if (blank != end) std::from_chars(blank + 1, end, resident_pages);
  return resident_pages * static_cast<std::uint64_t>(sysconf(_SC_PAGESIZE));
}

}  // namespace

Meter::Meter() : older_{sample({})}, newer_{older_} {}

Meter::Sample Meter::sample(Totals totals) {
  return {totals, Clock::now(), static_cast<double>(std::clock()) / CLOCKS_PER_SEC};
}

void Meter::tick(Totals totals) { older_ = std::exchange(newer_, sample(totals)); }

Statistics Meter::read(Totals totals) const {
  const Sample now = sample(totals);
  const double seconds =
      std::max(std::chrono::duration<double>{now.time - older_.time}.count(), 1e-3);
  const auto rate = [&](std::uint64_t count) { return static_cast<double>(count) / seconds; };
  return {
      .frames_per_second = rate(totals.frames - older_.totals.frames),
      .bits_per_second = static_cast<std::uint64_t>(8 * rate(totals.bytes - older_.totals.bytes)),
      .latency_ms = latency_ms_,
      .cpu_percent = 100 * (now.cpu_seconds - older_.cpu_seconds) / seconds,
      .resident_bytes = resident_bytes()};
}

proto::selkies::Decimal Meter::ping() {
  pinged_ = Clock::now();
  const auto unix_time = std::chrono::system_clock::now().time_since_epoch();
  return timestamp_ = {std::chrono::floor<std::chrono::milliseconds>(unix_time).count(), 3};
}

std::optional<Clock::duration> Meter::pong(proto::selkies::Decimal timestamp) {
  // A client that reads the timestamp as a number drops its trailing zeros.
  if (!pinged_ || std::abs(timestamp.value() - timestamp_.value()) > 0.0005) return std::nullopt;
  const Clock::duration round_trip = Clock::now() - *std::exchange(pinged_, std::nullopt);
  latency_ms_ =
      static_cast<std::uint32_t>(std::chrono::round<std::chrono::milliseconds>(round_trip).count());
  return round_trip;
}

}  // namespace deskproto::server::selkies
