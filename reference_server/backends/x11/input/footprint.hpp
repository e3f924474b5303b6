#pragma once

#include <array>
#include <bitset>
#include <cstdint>
#include <vector>

#include "reference_server/backends/x11/connection.hpp"

namespace deskproto::server::x11 {

/// What one deskproto-server has done to the keyboard and the pointer, and has yet to undo.
struct Footprint {
  std::bitset<256> keys;
  std::uint16_t buttons = 0;
  std::array<std::uint32_t, 256> lent_keysyms{};  ///< By keycode; 0 for none.

  friend bool operator==(const Footprint&, const Footprint&) = default;
};

/// Keeps our footprint on the X server, where it outlives us if we are killed.
///
/// Each server on a display has a property `_DESKPROTO_INPUT_n` of the root window, and owns the
/// selection of that name. X takes the selection from a client that ends, so a property whose
/// selection has no owner was left by a server that is gone.
class FootprintRecord {
 public:
  explicit FootprintRecord(const Connection& x);

  /// Those of the servers that ended without cleaning up. No later server finds them again.
  const std::vector<Footprint>& abandoned() const { return abandoned_; }
  /// Sends a request only if the footprint has changed, and never waits.
  void update(const Footprint& footprint);

 private:
  void collect(xcb_atom_t property);

  const Connection& x_;
  xcb_window_t root_;
  xcb_atom_t property_ = XCB_ATOM_NONE;
  std::vector<Footprint> abandoned_;
  Footprint recorded_;
};

}  // namespace deskproto::server::x11
