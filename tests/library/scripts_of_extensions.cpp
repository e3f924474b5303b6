// The messages that our captures lack, in bytes worked out from the specification. Those of Replit
// audio are what rfbproxy and its noVNC client send.

#include "tests/library/script.hpp"

namespace deskproto::testing {

using namespace proto;
using namespace proto::rfb;
using enum Side;
using E = Encoding;

namespace {

/// `steps`, after a login, a SetEncodings of `encodings` and a request.
Script session(std::string name, std::string_view hex, const std::vector<E>& encodings,
               const std::vector<Step>& steps) {
  ServerConfig config = open_server();
  config.extensions = announced_by_rectangle | EncodingSet{E::replit_audio};
  Script script{
      std::move(name),
      ClientConfig{},
      config,
      {{server, "'RFB 003.008\n'", ServerVersion{}},
       {client, "'RFB 003.008\n'", ClientVersion{}},
       {server, "01 01", SecurityTypes{no_login}},
       {client, "01", SecurityChoice{Security::none}},
       {server, "00000000", SecurityResult{}},
       {client, "01", ClientInit{}},
       {server, "0190 012c 20 18 00 01 00ff 00ff 00ff 10 08 00 000000 00000000",
        ServerInit{{400, 300}}},
       {client, "02 00 " + hex_number(std::ssize(encodings), 2) + std::string{hex},
        SetEncodings{kept(encodings)}},
       {client, "03 00 0001 0002 0003 0004", FramebufferUpdateRequest{false, {1, 2, 3, 4}}}}};
  script.steps.insert(script.steps.end(), steps.begin(), steps.end());
  return script;
}

Script basics() {
  return session(
      "RFC 6143", "00000001", {E::copy_rect},
      {{server, "00 00 0002", FramebufferUpdate{2}},
       {server, "0001 0002 0002 0001 00000000 33221100 66554400",
        Rectangle{{1, 2, 2, 1}, E::raw, TightMethod::none, 8}},
       {server, "0005 0006 0007 0008 00000001 0001 0002", CopyRect{{5, 6, 7, 8}, {1, 2}}},
       {server, "", UpdateEnd{}},
       {server, "03 000000 00000004 'a' e4 0a 'b'", ServerCutText{kept("61e40a62")}},
       {server, "03 000000 00000000", ServerCutText{}},
       {client, "06 000000 00000002 f6 'x'", ClientCutText{kept("f678")}},
       {client, "06 000000 00000000", ClientCutText{}},
       {client, "05 ff fffe 0102", PointerEvent{.buttons = 255, .position = {65534, 258}}},
       {client, "04 7f 1234 01004e00", KeyEvent{true, 0x01004E00}, "04 01 0000 01004e00"},
       {client, "00 000000 10 0f 01 01 001f 000f 003f 00 05 09 000000",
        SetPixelFormat{{.bits_per_pixel = 16,
                        .depth = 15,
                        .big_endian = true,
                        .red_max = 31,
                        .green_max = 15,
                        .blue_max = 63,
                        .red_shift = 0,
                        .green_shift = 5,
                        .blue_shift = 9}}},
       {client, "00 000000 08 08 00 00 00*12", SetPixelFormat{colour_mapped}},
       {server, "01 00 0007 0002 ffff 8000 0001 0002 0003 0004",
        SetColourMapEntries{
            7, kept<Colour>({{.red = 0xFFFF, .green = 0x8000, .blue = 1}, {2, 3, 4}})}},
       {server, "01 00 0000 0000", SetColourMapEntries{}},
       {client, "02 00 0000", SetEncodings{}}});
}

Script pseudo_rectangles() {
  const PictureView cursor{kept<Pixel>({0xFF112233, 0}).data(), {2, 1}};
  return session(
      "pseudo-rectangles",
      "00000032 ffffff11 ffffff21 fffffecd fffffefb 574d5668 574d5666 574d5669 fffffeff 574d5665 "
      "574d5667 574d566a fffe0000 fffe0003",
      {E::open_h264, E::cursor, E::desktop_size, E::desktop_name, E::qemu_leds, E::vmware_leds,
       E::vmware_cursor_position, E::vmware_display_mode, E::qemu_pointer_motion,
       E::vmware_cursor_state, E::vmware_key_repeat, E::vmware_machine_state, E::libvnc_leds,
       E::libvnc_identity},
      {{server, "00 00 000f", FramebufferUpdate{15}},
       {server, "0010 0020 0030 0040 00000032 00000005 00000001 0000000165",
        H264Rectangle{{16, 32, 48, 64}, H264Rectangle::reset_context, kept("0000000165")}},
       {server, "00*8 00000032 00000000 00000002",
        H264Rectangle{.flags = H264Rectangle::reset_all_contexts}},
       {server, "0001 0000 0002 0001 ffffff11 33221100 ffffff00 80",
        CursorImage{E::cursor, {1, 0}, {2, 1}, cursor}},
       {server, "00*8 fffffecd 00000005 'caf' c3a9", DesktopName{"café"}},
       {server, "00*8 fffffefb 05", LedState{LedState::scroll_lock | LedState::caps_lock}},
       {server, "00*8 574d5668 00000002", LedState{LedState::num_lock, E::vmware_leds}},
       {server, "0007 0009 0000 0000 574d5666", PointerPosition{{7, 9}, E::vmware_cursor_position}},
       {server, "0001 00*6 fffffeff", OtherRectangle{{1, 0, 0, 0}, E::qemu_pointer_motion}},
       {server, "00*8 574d5665 0003", OtherRectangle{{}, E::vmware_cursor_state, kept("0003")}},
       {server, "00*8 574d5667 0001 00000021 000001f4",
        OtherRectangle{{}, E::vmware_key_repeat, kept("0001 00000021 000001f4")}},
       {server, "00*8 574d566a 0001", OtherRectangle{{}, E::vmware_machine_state, kept("0001")}},
       {server, "0004 00*6 fffe0000", OtherRectangle{{4, 0, 0, 0}, E::libvnc_leds}},
       {server, "0000 0000 0003 0000 fffe0003 'id' 00",
        OtherRectangle{{0, 0, 3, 0}, E::libvnc_identity, kept("'id' 00")}},
       {server, "0000 0000 0020 0010 574d5669 10 10 00 01 001f 003f 001f 0b 05 00 000000",
        DisplayMode{{32, 16}, rgb565}},
       {server, "0000 0000 0280 01e0 ffffff21", DesktopSize{{640, 480}}},
       {server, "", UpdateEnd{}}});
}

Script control() {
  const auto screens = kept<Screen>({{.id = 1, .area = {0, 0, 16, 32}}, {2, {16, 1, 48, 31}, 9}});
  const std::string layout =
      "00000001 0000 0000 0010 0020 00000000 00000002 0010 0001 0030 001f 00000009";
  return session(
      "resizing, buttons and xvp", "fffffecc fffffec4 fffffecb",
      {E::extended_desktop_size, E::extended_mouse_buttons, E::xvp},
      {{server, "fa 00 01 01", ServerXvp{1, XvpCode::init}},
       {server, "00 00 0002", FramebufferUpdate{2}},
       {server, "00*8 fffffec4", Announcement{E::extended_mouse_buttons}},
       {server, "0002 0000 0040 0020 fffffecc 02 000000 " + layout,
        ExtendedDesktopSize{ResizeReason::other_client, ResizeStatus::done, {64, 32}, screens}},
       {server, "", UpdateEnd{}},
       {client, "fb 00 0040 0020 02 00 " + layout, SetDesktopSize{{64, 32}, screens}},
       {client, "05 7f 0001 0002", PointerEvent{0x7F, {1, 2}, true}},
       {client, "05 81 0001 0002 02", PointerEvent{0x101, {1, 2}, true}},
       {client, "05 80 0001 0002 01", PointerEvent{0x80, {1, 2}, true}},
       {client, "fa 00 01 03", ClientXvp{1, XvpCode::reboot}},
       {client, "03 01 00*8", FramebufferUpdateRequest{true}},
       {server, "fa 00 01 00", ServerXvp{1, XvpCode::fail}},
       {server, "00 00 0001", FramebufferUpdate{1}},
       {server, "0001 0003 ffff ffff fffffecc 00 000000",
        ExtendedDesktopSize{
            ResizeReason::this_client, ResizeStatus::invalid_layout, {65535, 65535}}},
       {server, "", UpdateEnd{}}});
}

Script extended_clipboard() {
  using namespace clipboard;
  // A zlib header, and then one stored block that is not final.
  const std::string stream = "7801 00 0e00 f1ff 00000003 'hi' 00 00000003 '<b>'";
  const std::string bomb = "7801 00 0400 fbff 7fffffff";
  const auto sizes = kept<std::uint32_t>({0x100000, 7});
  return session(
      "Extended Clipboard", "c0a1e5ce", {E::extended_clipboard},
      {{server, "03 000000 fffffff4 1f00 0005 00100000 00000007",
        ClipboardCaps<server>{caps | request | peek | notify | provide, text | html, sizes}},
       {client, "06 000000 fffffffc 0400 0000", ClipboardAction<client>{peek, 0}},
       {server, "03 000000 fffffffc 0800 0005", ClipboardAction<server>{notify, text | html}},
       {client, "06 000000 fffffffc 0200 0005", ClipboardAction<client>{request, text | html}},
       {server, "03 000000 ffffffe7 1000 0005 " + stream,
        ClipboardProvide<server>{text | html, kept(stream)}},
       {server, "", ClipboardData{text, kept("'hi' 00")}},
       {server, "", ClipboardData{html, kept("'<b>'")}},
       {client, "06 000000 ffffffe7 1000 0003 " + stream,
        ClipboardProvide<client>{text | rtf, kept(stream)}},
       {client, "", ClipboardData{text, kept("'hi' 00")}},
       {client, "", ClipboardData{rtf, kept("'<b>'")}},
       {server, "03 000000 fffffff1 1000 0001 " + bomb, ClipboardProvide<server>{text, kept(bomb)}},
       {server, "", ClipboardSkipped{0x7FFFFFFF}},
       {server, "02", Bell{}}});
}

Script sound() {
  namespace replit = replit_audio;
  const auto codecs = kept<replit::Codec>({replit::Codec::opus_webm, replit::Codec::mp3});
  return session(
      "sound", "fffffefd 52706c41", {E::qemu_audio, E::replit_audio},
      {{server, "00 00 0002", FramebufferUpdate{2}},
       {server, "00*8 fffffefd", Announcement{E::qemu_audio}},
       {server, "00*8 52706c41 0000 0002 0000 0001", ReplitAudioAnnouncement{{0, codecs}}},
       {server, "", UpdateEnd{}},
       {client, "ff 01 0002 03 02 0000bb80", QemuAudioFormat{SampleFormat::signed16, 2, 48000}},
       {client, "ff 01 0000", QemuAudioEnable{true}},
       {server, "ff 01 0001", QemuAudioState{true}},
       {server, "ff 01 0002 00000004 01020304", QemuAudioData{kept("01020304")}},
       {client, "ff 01 0001", QemuAudioEnable{false}},
       {server, "ff 01 0000", QemuAudioState{false}},
       {client, "f5 00 0006 01 02 0000 8000",
        replit::StartEncoder{true, 2, replit::Codec::opus_webm, 0x8000}},
       {server, "f5 00 0001 01", replit::EncoderStatus{true}},
       {client, "f5 01 0000", replit::FrameRequest{}},
       {server, "f5 01 0008 80000000 1a45dfa3", replit::Frame{true, 0, kept("1a45dfa3")}},
       {client, "f5 02 0000", replit::StartContinuous{}},
       {server, "f5 02 0001 01", replit::ContinuousStatus{true}},
       {server, "f5 01 0005 00000014 a3", replit::Frame{false, 20, kept("a3")}}});
}

}  // namespace

std::vector<Script> scripts_of_extensions() {
  return {basics(), pseudo_rectangles(), control(), extended_clipboard(), sound()};
}

}  // namespace deskproto::testing
