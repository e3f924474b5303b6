#include "reference_server/input/scancodes.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace deskproto::server::input {
namespace {

/// Codes 0x01 to 0x58, which have no gaps but 0x55.
constexpr auto first_keys = std::to_array<const char*>({
    nullptr, "ESC",  "AE01", "AE02", "AE03", "AE04",  "AE05", "AE06", "AE07", "AE08",
    "AE09",  "AE10", "AE11", "AE12", "BKSP", "TAB",   "AD01", "AD02", "AD03", "AD04",
    "AD05",  "AD06", "AD07", "AD08", "AD09", "AD10",  "AD11", "AD12", "RTRN", "LCTL",
    "AC01",  "AC02", "AC03", "AC04", "AC05", "AC06",  "AC07", "AC08", "AC09", "AC10",
    "AC11",  "TLDE", "LFSH", "BKSL", "AB01", "AB02",  "AB03", "AB04", "AB05", "AB06",
    "AB07",  "AB08", "AB09", "AB10", "RTSH", "KPMU",  "LALT", "SPCE", "CAPS", "FK01",
    "FK02",  "FK03", "FK04", "FK05", "FK06", "FK07",  "FK08", "FK09", "FK10", "NMLK",
    "SCLK",  "KP7",  "KP8",  "KP9",  "KPSU", "KP4",   "KP5",  "KP6",  "KPAD", "KP1",
    "KP2",   "KP3",  "KP0",  "KPDL", "PRSC", nullptr, "LSGT", "FK11", "FK12",
});
static_assert(first_keys.size() == 0x59);

constexpr auto other_keys = std::to_array<std::pair<std::uint32_t, const char*>>({
    {0x59, "KPEQ"}, {0x5D, "FK13"}, {0x5E, "FK14"}, {0x5F, "FK15"}, {0x70, "HKTG"}, {0x71, "HJCV"},
    {0x72, "HNGL"}, {0x73, "AB11"}, {0x77, "HIRA"}, {0x78, "KATA"}, {0x79, "HENK"}, {0x7B, "MUHE"},
    {0x7D, "AE13"}, {0x7E, "I129"}, {0x90, "I173"}, {0x99, "I171"}, {0x9C, "KPEN"}, {0x9D, "RCTL"},
    {0xA0, "MUTE"}, {0xA2, "I172"}, {0xA4, "I174"}, {0xAE, "VOL-"}, {0xB0, "VOL+"}, {0xB5, "KPDV"},
    {0xB7, "PRSC"}, {0xB8, "RALT"}, {0xC6, "PAUS"}, {0xC7, "HOME"}, {0xC8, "UP"},   {0xC9, "PGUP"},
    {0xCB, "LEFT"}, {0xCD, "RGHT"}, {0xCF, "END"},  {0xD0, "DOWN"}, {0xD1, "PGDN"}, {0xD2, "INS"},
    {0xD3, "DELE"}, {0xDB, "LWIN"}, {0xDC, "RWIN"}, {0xDD, "MENU"}, {0xDE, "POWR"},
});

}  // namespace

const char* key_name_of_scancode(std::uint32_t xt_code) {
  if (xt_code < first_keys.size()) return first_keys[xt_code];
  const auto* key =
      std::ranges::find_if(other_keys, [&](auto entry) { return entry.first == xt_code; });
  return key != other_keys.end() ? key->second : nullptr;
}

}  // namespace deskproto::server::input
