// Real bytes: the start of three captures in pcaps/rfb and some later messages, as tshark shows
// them.

#include "tests/library/script.hpp"

namespace deskproto::testing {

using namespace proto;
using namespace proto::rfb;
using enum Side;

namespace {

constexpr Rect screen{0, 0, 400, 300};

Challenge challenge_from(std::string_view hex) {
  Challenge bytes{};
  copy_bytes(from_hex(hex), bytes.data());
  return bytes;
}

Step automatically(Step step) {
  step.automatic = true;
  return step;
}

/// Xtigervnc 1.12 and its viewer.
Script tigervnc() {
  using E = Encoding;
  const auto security = kept<Security>({Security::vnc});
  const Challenge sent = challenge_from("d7ad4cd52338670c8787a2511f5cd742");
  const auto zero = kept<std::uint32_t>({0});
  return {
      "TigerVNC",
      ClientConfig{.password = "s3cret", .des = &des(), .shared = false},
      ServerConfig{.security = security,
                   .password = "s3cret",
                   .des = &des(),
                   .challenge = sent,
                   .size = screen.size(),
                   .desktop_name = "test",
                   .extensions = {E::qemu_key}},
      {{server, "524642203030332e3030380a", ServerVersion{{3, 8}}},
       {client, "524642203030332e3030380a", ClientVersion{{3, 8}}},
       {server, "0102", SecurityTypes{security}},
       {client, "02", SecurityChoice{Security::vnc}},
       {server, "d7ad4cd52338670c8787a2511f5cd742", VncChallenge{sent}},
       {client, "f0b7298ce626cc781076cde29c035be0",
        VncResponse{challenge_from("f0b7298ce626cc781076cde29c035be0")}},
       {client, "", LoginAttempt{true}},
       {server, "00000000", SecurityResult{0}},
       {client, "00", ClientInit{false}},
       {server, "0190012c2018000100ff00ff00ff1008000000000000000474657374",
        ServerInit{screen.size(), rgb888, "test"}},
       {client,
        "02000015fffffec6574d5664ffffff11ffffff10574d5666ffffff21fffffeccfffffecdffffff20c0a1e5ce"
        "fffffec7fffffec8fffffefe00000007000000010000001000000005000000020000000100000000ffffff02",
        SetEncodings{kept<E>({E::cursor_with_alpha,
                              E::vmware_cursor,
                              E::cursor,
                              E::x_cursor,
                              E::vmware_cursor_position,
                              E::desktop_size,
                              E::extended_desktop_size,
                              E::desktop_name,
                              E::last_rect,
                              E::extended_clipboard,
                              E::continuous_updates,
                              E::fence,
                              E::qemu_key,
                              E::tight,
                              E::copy_rect,
                              E::zrle,
                              E::hextile,
                              E::rre,
                              E::copy_rect,
                              E::raw,
                              compression_level(2)})}},
       {client, "0300000000000190012c", FramebufferUpdateRequest{false, screen}},
       {server, "f8000000800000000100", ServerFence{fence::request, kept("00")}},
       automatically({client, "f8000000000000000100", ClientFence{0, kept("00")}}),
       {server, "96", EndOfContinuousUpdates{}},
       {server, "03000000fffffff81f00000100000000",
        ClipboardCaps<server>{0x1F, clipboard::text, zero}},
       {server, "00000003", FramebufferUpdate{3}},
       {server, "0000000000000000fffffec600000000", CursorImage{E::cursor_with_alpha}},
       {server, "0000000000000000fffffefe", Announcement{E::qemu_key}},
       {server, "000000000190012cfffffecc010000006b8b4567000000000190012c00000000",
        ExtendedDesktopSize{.size = screen.size(),
                            .screens = kept<Screen>({{0x6B8B4567, screen}})}},
       {server, "", UpdateEnd{false}},
       {client, "06000000fffffff81f00000100000000",
        ClipboardCaps<client>{0x1F, clipboard::text, zero}},
       {client, "0301000000000190012c", FramebufferUpdateRequest{true, screen}},
       {client, "9601000000000190012c", EnableContinuousUpdates{true, screen}},
       {server, "f8000000800000010101",
        ServerFence{fence::request | fence::block_before, kept("01")}},
       automatically(
           {client, "f8000000000000010101", ClientFence{fence::block_before, kept("01")}}),
       {server, "0000ffff", FramebufferUpdate{65535}},
       {server, "0055000500bc006c0000000780202428",
        Rectangle{{85, 5, 188, 108}, E::tight, TightMethod::fill, 4}},
       {server, "0000000000000000ffffff20", UpdateEnd{true}},
       {client, "050100a0008c", PointerEvent{.buttons = 1, .position = {160, 140}}},
       {client, "ff0000010000ffe10000002a",
        QemuKeyEvent{.down = true, .keysym = 0xFFE1, .scancode = 0x2A}},
       {server, "02", Bell{}}}};
}

/// Xtightvnc 1.3.10 and its viewer. Our server has no capabilities to list, so cannot play it.
Script tightvnc() {
  using E = Encoding;
  return {
      "TightVNC",
      ClientConfig{
          .security = kept<Security>({Security::tight}), .password = "s3cret", .des = &des()},
      std::nullopt,
      {{server, "524642203030332e3030380a", ServerVersion{}},
       {client, "524642203030332e3030380a", ClientVersion{}},
       {server, "020210", SecurityTypes{kept<Security>({Security::vnc, Security::tight})}},
       {client, "10", SecurityChoice{Security::tight}},
       {server, "00000000", TightTunnels{}},
       {server, "000000010000000253544456564e43415554485f",
        TightLogins{kept<Capability>({tight_vnc_login})}},
       {client, "00000002", TightLoginChoice{2}},
       {server, "c9bf2b19e0124db11a0e5ef71e372c73",
        VncChallenge{challenge_from("c9bf2b19e0124db11a0e5ef71e372c73")}},
       {client, "ef1c0d7711a962f788a2fba637a8cd17",
        VncResponse{challenge_from("ef1c0d7711a962f788a2fba637a8cd17")}},
       {server, "00000000", SecurityResult{}},
       {client, "01", ClientInit{true}},
       {server,
        "0190012c2018000100ff00ff00ff1008000000000000001b"
        "726f6f7427732074657374206465736b746f702028766d3a363029",
        ServerInit{screen.size(), rgb888, "root's test desktop (vm:60)"}},
       // The first and the last of its twelve.
       {server,
        "0000000000020000 0000000153544456434f505952454354 ffffff20544748544c41535452454354",
        TightCapabilities{.encodings = kept<Capability>({Capability::of(1, "STDVCOPYRECT"),
                                                         Capability::of(-224, "TGHTLASTRECT")})}},
       {client, "000000002018000100ff00ff00ff100800000000", SetPixelFormat{rgb888}},
       {client, "020f000600000007ffffffe8ffffff10ffffff11ffffff18ffffff20",
        SetEncodings{kept<E>({E::tight, quality_level(8), E::x_cursor, E::cursor,
                              E::pointer_position, E::last_rect})},
        "0200000600000007ffffffe8ffffff10ffffff11ffffff18ffffff20"},
       {client, "0300000000000190012c", FramebufferUpdateRequest{false, screen}},
       {server, "00970001", FramebufferUpdate{1}, "00000001"},
       {server, "009900580006000d0000000780000000",
        Rectangle{{153, 88, 6, 13}, E::tight, TightMethod::fill, 4}},
       {server, "", UpdateEnd{}},
       {client, "050000c80046", PointerEvent{.position = {200, 70}}},
       {client, "040100000000ffe1", KeyEvent{.down = true, .keysym = 0xFFE1}},
       {client, "040000000000ffe1", KeyEvent{.down = false, .keysym = 0xFFE1}}}};
}

/// x11vnc 0.9.16 and TightVNC's viewer.
Script x11vnc() {
  using E = Encoding;
  return {"x11vnc",
          ClientConfig{},
          ServerConfig{.security = no_login, .size = screen.size(), .desktop_name = "test"},
          {{server, "524642203030332e3030380a", ServerVersion{}},
           {client, "524642203030332e3030380a", ClientVersion{}},
           {server, "0101", SecurityTypes{no_login}},
           {client, "01", SecurityChoice{Security::none}},
           {server, "00000000", SecurityResult{}},
           {client, "01", ClientInit{true}},
           {server, "0190012c201800ff00ff00ff00ff1008000000000000000474657374",
            ServerInit{screen.size(), rgb888, "test"},
            "0190012c2018000100ff00ff00ff1008000000000000000474657374"},
           {client, "025f000400000005ffffff10ffffff11ffffff18",
            SetEncodings{kept<E>({E::hextile, E::x_cursor, E::cursor, E::pointer_position})},
            "0200000400000005ffffff10ffffff11ffffff18"},
           {client, "0300000000000190012c", FramebufferUpdateRequest{false, screen}},
           {server, "005d0002", FramebufferUpdate{2}, "00000002"},
           {server, "00c8009600000000ffffff18", PointerPosition{{200, 150}}},
           {server,
            "008000b20020000d000000050effffff00000000000d8210e2109307f307252016035601272059002a20"
            "8a00aa00ea000802305c0a00",
            Rectangle{{128, 178, 32, 13}, E::hextile, TightMethod::none, 42}},
           {server, "", UpdateEnd{}}}};
}

}  // namespace

std::vector<Script> scripts_of_peers() { return {tigervnc(), tightvnc(), x11vnc()}; }

}  // namespace deskproto::testing
